// ---- Cells ----

// In layers.labels a cell has its assembly, from 1 to k, or else k + 1 + its kind. In layers.cells
// it has 1 + its kind + a multiple of 3, which tells it from its neighbours.
const k = scene.sizes.length - 1;
const KINDS = [
  { name: "Soma", colour: 0x3fd0e6, plain: 0xffffff },
  { name: "Process", colour: 0xf5b53a, plain: 0xffffff },
  { name: "Artefact", colour: 0xf2558f, plain: 0x9aa2b1 },
];
const [PROCESS, ARTEFACT] = [1, 2];
const LEAST_OUTLINED = 3; // pixels to a voxel
const legend = [...byId("legend").querySelectorAll("button")];
const widths = JSON.parse(byId("viewer").dataset.widths); // of a cell along each axis, in voxels
let marked = null; // the row of the cell that is ringed

// A table's page has no volumes to replace these.
const nothing = { values: [0], strides: [1, 1, 1], counts: [1, 1, 1], offset: () => 0 };
Object.assign(layers, { mean: nothing, labels: nothing, cells: nothing });

const byKind = () => byId("by-kind")?.checked ?? true;
const kindOf = (mark) => (mark - 1) % KINDS.length;
const paler = (colour) => colour + ((~colour & 0xfcfcfc) >> 2);
const centreOf = (row) => axes.map(({ name }) => Number(row.dataset[name]));

// A canvas has a pixel for each of the screen's where that leaves room for outlines.
function fitCanvas({ canvas, element, across, down }) {
  const zoom = (element.clientWidth * devicePixelRatio) / across.pixels;
  const outlined = zoom >= LEAST_OUTLINED;
  const size = (shown, { pixels }) => Math.max(pixels, outlined ? Math.round(shown * devicePixelRatio) : 0);
  canvas.width = size(element.clientWidth, across);
  canvas.height = size(element.clientHeight, down);
  return outlined;
}

function drawRing(pane) {
  const { canvas, element, across, down } = pane;
  const centre = centreOf(marked);
  const scale = canvas.width / element.clientWidth;
  const radius = 8 * scale + (0.7 * widths[across.axis] * canvas.width) / axes[across.axis].length;
  const context = canvas.getContext("2d");
  context.beginPath();
  context.ellipse(
    across.share(centre[across.axis]) * canvas.width,
    down.share(centre[down.axis]) * canvas.height,
    radius, (radius * canvas.height) / element.clientHeight / scale, 0, 0, 2 * Math.PI,
  );
  for (const [strokeStyle, width] of [["#000", 4], ["#fff", 2]]) {
    Object.assign(context, { strokeStyle, lineWidth: width * scale }).stroke();
  }
}

// Cells of an assembly are filled with its colour. Other somata are outlined, processes dotted and
// artefacts hatched.
function paint(pane) {
  const { canvas, across, down, normal } = pane;
  const outlined = fitCanvas(pane);
  const { width, height } = canvas;
  const offsets = (layer, { axis, index }, length) =>
    Int32Array.from({ length }, (_, i) => layer.offset(axis, index((i + 0.5) / length)));
  const [mean, labels, cells] = [layers.mean, layers.labels, layers.cells].map((layer) => {
    const first = layer.offset(normal, state.voxel[normal]);
    const [columns, rows] = [offsets(layer, across, width), offsets(layer, down, height)];
    return (x, y) => layer.values[first + rows[y] + columns[x]];
  });
  const [opacity, kinds, line] = [byId("opacity").value / 100, byKind(), Math.round(devicePixelRatio)];
  const isEdge = (x, y, mark) =>
    cells(x - line, y) !== mark || cells(x + line, y) !== mark ||
    cells(x, y - line) !== mark || cells(x, y + line) !== mark;
  const image = new ImageData(width, height);
  const pixels = image.data.fill(255);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      const mark = cells(x, y);
      let share = 0;
      let colour = 0;
      if (mark > 0) {
        const [kind, label] = [kindOf(mark), labels(x, y)];
        const filled = !kinds && label > 0 && label <= k;
        colour = filled ? scene.colours[label] : KINDS[kind][kinds ? "colour" : "plain"];
        const edge = outlined && isEdge(x, y, mark);
        if (state.isolated && state.isolated !== label && state.isolated !== k + 1 + kind) share = 0;
        else if (kind === ARTEFACT) share = (x + y) % (5 * line) < line ? 1 : 0.1;
        else if (filled) [share, colour] = edge ? [1.25, paler(colour)] : [outlined ? 0.75 : 1.1, colour];
        else if (edge) share = kinds ? 1.25 : kind === PROCESS && (x + y) % (4 * line) >= 2 * line ? 0 : 0.8;
        else if (outlined) share = kinds ? 0.2 : 0;
        else share = kinds ? 0.7 : kind === PROCESS ? 0.15 : 0.35;
        share = Math.min(share * opacity, 1);
      }
      const under = (1 - share) * mean(x, y) * (1 - 0.2 * opacity);
      pixels[at] = under + share * (colour >> 16);
      pixels[at + 1] = under + share * ((colour >> 8) & 255);
      pixels[at + 2] = under + share * (colour & 255);
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  if (marked && Math.abs(centreOf(marked)[normal] - state.voxel[normal]) <= 1) drawRing(pane);
  if (panes.length === 1) return;
  const percent = ({ axis, share }) => `${100 * share(state.voxel[axis])}%`;
  pane.guides[0].style.cssText = `top: 0; bottom: 0; width: 1px; left: ${percent(across)}`;
  pane.guides[1].style.cssText = `left: 0; right: 0; height: 1px; top: ${percent(down)}`;
}

// ---- State ----

function describe(voxel) {
  const label = voxel ? labelAt(voxel) : state.isolated;
  const parts = (voxel ?? []).flatMap((at, a) => (axes[a].length > 1 ? `${axes[a].name} = ${at}` : []));
  parts.sort();
  if (voxel) {
    const mark = layers.cells.values[voxel.reduce((sum, at, a) => sum + layers.cells.offset(a, at), 0)];
    parts.push(mark > 0 ? KINDS[kindOf(mark)].name : "No cell");
  } else if (marked) {
    parts.push(`Cell ${marked.dataset.cell} is ringed`);
  }
  if (label > 0 && label <= k) parts.push(`Assembly ${label}: ${scene.sizes[label].toLocaleString("en")} cells`);
  else if (label > 0 && !voxel) parts.push(legend[label - k - 1].textContent);
  const hint = k > 0 ? "Click an assembly, here or in any figure, to isolate it." : "Click a trace to find its cell.";
  byId("status").textContent = parts.join(" · ") || (document.querySelector("[data-cell]") ? hint : "");
}

// Rings the cell of a row of traces, or none.
function mark(row) {
  marked?.classList.remove("marked");
  marked = row === marked ? null : row;
  if (marked) {
    marked.classList.add("marked");
    state.voxel = centreOf(marked).map((at, a) => Math.max(0, Math.min(axes[a].length - 1, Math.round(at))));
    byId("viewer").scrollIntoView({ block: "nearest" });
  }
  if (panes.length > 0) refresh();
}

function colourLegend() {
  legend.forEach((button, kind) => {
    const colour = KINDS[kind][byKind() ? "colour" : "plain"];
    button.style.setProperty("--colour", `#${colour.toString(16).padStart(6, "0")}`);
  });
}

legend.forEach((button, kind) => (button.dataset.cluster = k + 1 + kind));
colourLegend();
byId("by-kind")?.addEventListener("change", () => (colourLegend(), refresh()));
byId("show-all").addEventListener("click", () => mark(null));
document.addEventListener("keydown", (event) => event.key === "Escape" && mark(null));
for (const row of document.querySelectorAll("[data-x]")) {
  row.setAttribute("tabindex", 0);
  row.setAttribute("role", "button");
  row.addEventListener("keydown", (event) => event.key === "Enter" && mark(row));
  row.addEventListener("click", (event) => {
    event.stopPropagation();
    mark(row);
  });
}

