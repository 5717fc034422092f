// ---- The cells, and which of them are chosen ----
// A cell is its place in the lists of `cells`, and a row is a place in the raster, from the top.

const KINDS = [
  ["soma", "somata"],
  ["process", "processes"],
  ["artefact", "artefacts"],
];
const [PROCESS, ARTEFACT] = [1, 2];
const [KIN, CHOSEN] = [1, 2]; // how a cell is lit; kin share the assembly of a chosen cell
const MOST_Q = 0.05;
const BLOCK = 64; // rows
const k = scene.sizes.length - 1;
const { quantity, timeUnit } = document.body.dataset;

let cells, assemblies, raster, regressors, trials, recording; // as cell_data.c writes them
const views = []; // each has `show`, to draw the selection, and `layOut`

// `cells` are in the raster's order. The others tell how they were chosen, or are null.
const NOTHING = { cells: [], cell: null, assembly: null, kind: null, rows: null, times: null };
let selection = NOTHING;
let lit; // for each cell

const numberOf = (cell) => 1 + cell * cells.step;
const nameOf = (cell) => cells.name?.[cell] || `Cell ${numberOf(cell)}`;

async function loadCells() {
  const tables = await unpack(byId("tables"));
  ({ cells, assemblies, raster, regressors, trials, recording } = JSON.parse(new TextDecoder().decode(tables)));
  const n = (cells.n = raster.order.length);
  raster.order = Int32Array.from(raster.order);
  raster.rowOf = new Int32Array(n);
  raster.order.forEach((cell, row) => (raster.rowOf[cell] = row));
  [assemblies.members, cells.ofKind] = [scene.sizes.map(() => []), KINDS.map(() => [])];
  for (const cell of raster.order) {
    assemblies.members[cells.assembly[cell]].push(cell);
    cells.ofKind[cells.kind[cell]].push(cell);
  }
  lit = new Uint8Array(n);
}

// One pass finds what turns each cell's codes into z-scores, and sums the traces in each block of
// rows, which makes the mean of a long stretch quick.
function takeCodes(buffer) {
  const nBins = raster.times.length;
  raster.codes = new Uint8Array(buffer);
  [raster.means, raster.gains] = [new Float32Array(cells.n), new Float32Array(cells.n)];
  raster.blocks = Array.from({ length: Math.ceil(cells.n / BLOCK) }, () => new Float64Array(nBins));
  raster.order.forEach((cell, row) => measure(cell, raster.blocks[Math.floor(row / BLOCK)]));
}

function measure(cell, block) {
  const { codes } = raster;
  const [n, gain, level] = [block.length, raster.range[cell] / 255, raster.low[cell]];
  let sum = 0;
  let squares = 0;
  for (let b = 0, at = cell * n; b < n; b++, at++) {
    const code = codes[at];
    sum += code;
    squares += code * code;
    block[b] += code * gain + level;
  }
  const spread = n * squares - sum * sum;
  raster.means[cell] = sum / n;
  raster.gains[cell] = spread > 0 ? n / Math.sqrt(spread) : 0;
}

// Adds a cell's codes to the sums, each times `gain` plus `level`.
function addCodes(sums, cell, gain, level) {
  const { codes } = raster;
  for (let b = 0, at = cell * sums.length; b < sums.length; b++, at++) sums[b] += codes[at] * gain + level;
}

function meanScore(some) {
  const sums = new Float64Array(raster.times.length);
  for (const cell of some) {
    const gain = raster.gains[cell] / some.length;
    addCodes(sums, cell, gain, -raster.means[cell] * gain);
  }
  return sums;
}

const addTrace = (sums, cell) => addCodes(sums, cell, raster.range[cell] / 255, raster.low[cell]);

// Of cells in the raster's order.
function meanTrace(some) {
  const sums = new Float64Array(raster.times.length);
  for (let i = 0; i < some.length; i++) {
    const row = raster.rowOf[some[i]];
    if (row % BLOCK === 0 && i + BLOCK <= some.length && raster.rowOf[some[i + BLOCK - 1]] === row + BLOCK - 1) {
      const block = raster.blocks[row / BLOCK];
      for (let b = 0; b < sums.length; b++) sums[b] += block[b];
      i += BLOCK - 1;
    } else {
      addTrace(sums, some[i]);
    }
  }
  return sums.map((sum) => sum / (some.length || 1));
}

const membersOf = (assembly) => assemblies.members[assembly];

// ---- Words ----

function responseOf(table, i) {
  if (!table.regressor?.[i]) return [];
  const { name } = regressors.all[table.regressor[i] - 1];
  const verb = table.q[i] <= MOST_Q ? "responds to" : "no clear response; nearest is";
  return [`${verb} ${name} (r = ${fixed(table.r[i])}, q = ${rounded(table.q[i])})`];
}

function describeCell(cell) {
  const assembly = cells.assembly[cell];
  const parts = [`Cell ${numberOf(cell)}`];
  if (cells.name?.[cell]) parts.push(cells.name[cell]);
  if (cells.x[cell] !== null || cells.kind[cell] === ARTEFACT) parts.push(KINDS[cells.kind[cell]][0]);
  parts.push(`SNR ${rounded(cells.snr[cell])}`);
  if (assembly) parts.push(`in assembly ${assembly} (r = ${fixed(cells.correlation[cell])})`);
  else if (k > 0) parts.push("in no assembly");
  return [...parts, ...responseOf(cells, cell)].join(" · ");
}

function describeSelection() {
  const { cell, assembly, kind, rows, times } = selection;
  if (cell !== null) return describeCell(cell);
  if (kind !== null) return counted(selection.cells.length, ...KINDS[kind]);
  if (assembly) {
    return [
      `Assembly ${assembly}`,
      counted(scene.sizes[assembly], "cell"),
      ...responseOf(assemblies, assembly - 1),
    ].join(" · ");
  }
  if (!rows) return `Click a cell${k > 0 ? " or an assembly" : ""}, or drag over the raster, to find it in every view.`;
  const span = times ? `, from time ${times.map((time) => rounded(time, 4)).join(" to ")}${timeUnit}` : "";
  return `${counted(selection.cells.length, "cell")} in rows ${grouped(rows[0] + 1)} to ${grouped(rows[1])}${span}`;
}

// ---- Choosing ----

// `source` is the view that was clicked, which should stay as it lies.
function select(chosen, source) {
  selection = { ...NOTHING, ...chosen };
  lit.fill(0);
  if (selection.cell !== null && selection.assembly) {
    for (const cell of membersOf(selection.assembly)) lit[cell] = KIN;
  }
  for (const cell of selection.cells) lit[cell] = CHOSEN;
  byId("status").textContent = describeSelection();
  byId("show-all").hidden = !chosen.cells;
  for (const view of views) view.show(view === source);
}

function selectCell(cell, source) {
  select({ cells: Int32Array.of(cell), cell, assembly: cells.assembly[cell] || null }, source);
}

function selectAssembly(assembly, source) {
  select({ cells: membersOf(assembly), assembly }, source);
}

function toggleAssembly(assembly, source) {
  if (selection.assembly === assembly && selection.cell === null) select({}, source);
  else selectAssembly(assembly, source);
}

// From `first` up to but not including `end`.
function selectRows(first, end, times, source) {
  if (end - first === 1 && !times) selectCell(raster.order[first], source);
  else select({ cells: raster.order.subarray(first, end), rows: [first, end], times }, source);
}

function toggleKind(kind) {
  select(selection.kind === kind ? {} : { cells: cells.ofKind[kind], kind });
}
