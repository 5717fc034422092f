// ---- The traces at every frame: from the page if it had room, or else from traces-full.npy ----

const measured = (() => {
  const [NPY_HEADER, MISSING] = [128, 255];
  const [MOST_CELLS, MOST_VALUES] = [256, 1 << 21]; // in a mean
  let read = null; // gives a cell's values, or a promise of them

  // As cell_data.c packs them.
  function readerOfPage(buffer) {
    const n = recording.times.length;
    return (cell) => {
      const row = new DataView(buffer, cell * (8 + n), 8 + n);
      const [low, step, values] = [row.getFloat32(0, true), row.getFloat32(4, true), new Float32Array(n)];
      for (let f = 0; f < n; f++) values[f] = row.getUint8(8 + f) === MISSING ? NaN : low + step * row.getUint8(8 + f);
      return values;
    };
  }

  // Only the rows that are shown are read, so the file may be of any size.
  async function readerOfFile(file) {
    const [n, header] = [recording.times.length, await file.slice(0, NPY_HEADER).text()];
    const start = (row) => NPY_HEADER + 4 * n * row;
    if (!header.includes(`(${recording.cells}, ${n})`) || file.size !== start(recording.cells)) return null;
    return async (cell) =>
      new Float32Array(await file.slice(start(numberOf(cell) - 1), start(numberOf(cell))).arrayBuffer());
  }

  const isShown = () => read !== null && byId("every-frame").control.checked;

  // Over the cells that each frame has, or null if they are too many.
  async function meanOf(some) {
    const n = recording.times.length;
    if (some.length > MOST_CELLS || some.length * n > MOST_VALUES) return null;
    const [sums, counts] = [new Float64Array(n), new Uint16Array(n)];
    for (const values of await Promise.all(Array.from(some, read))) {
      for (let f = 0; f < n; f++) {
        if (Number.isNaN(values[f])) continue;
        sums[f] += values[f];
        counts[f]++;
      }
    }
    return sums.map((sum, f) => sum / counts[f]);
  }

  function use(reader, problem = "") {
    read = reader;
    [byId("every-frame").hidden, byId("open-measured").hidden] = [!read, Boolean(read)];
    if (problem) byId("status").textContent = problem;
  }

  async function load() {
    if (byId("measured")) use(readerOfPage(await unpack(byId("measured"))));
  }

  function listen(redraw) {
    if (!recording) return;
    byId("every-frame").addEventListener("change", redraw);
    byId("open-measured").addEventListener("click", () => byId("measured-file").click());
    byId("measured-file").addEventListener("change", async ({ target }) => {
      const [file] = target.files;
      if (!file) return;
      const reader = await readerOfFile(file);
      target.value = "";
      const shape = `${grouped(recording.cells)} cells by ${grouped(recording.times.length)} frames`;
      use(reader, reader ? describeSelection() : `${file.name} does not hold these ${shape}.`);
      redraw();
    });
  }

  const lose = () => use(null, "traces-full.npy has changed or is gone; open it again.");

  return { load, listen, isShown, meanOf, lose };
})();
