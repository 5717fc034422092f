// ---- The map: a slice of the cells on the mean image, and a projection along each axis ----

const map = (() => {
  const PLAIN = [0xffffff, 0xffffff, 0x9aa2b1]; // by kind, beside assemblies
  const VIVID = [0x56b4e9, 0xe69f00, 0xcc79a7]; // and where there are none
  const HIGHLIGHT = k > 0 ? 0xffffff : 0xffd43b; // which must not pass for an assembly
  const [LEAST_OUTLINED, LEAST_SEEN] = [7, 3]; // the width of a cell, in pixels
  const MOST_DOTTED = 5000;
  const [TALLEST_SLICE, TALLEST_PLANE, TALLEST_PROJECTION, THINNEST, GAP] = [300, 440, 150, 20, 8];
  const widths = JSON.parse(byId("map").dataset.widths); // of a cell along each axis, in voxels
  const panes = [];
  const focus = axes.map(({ length }) => Math.floor(length / 2)); // gives the depth, and where to zoom
  let mean, grid, runs;

  const centreOf = (cell) => axes.map(({ name }) => cells[name][cell]);
  const zoom = () => 2 ** byId("zoom").value;

  // ---- From runs to pictures of cells ----

  // Calls `take` with the cell, the first voxel and the length of each run, as layers.h describes them.
  function eachRun(take) {
    const { values } = grid;
    let at = 0;
    const next = () => {
      let count = 0;
      for (let shift = 0, byte = 128; byte > 127; shift += 7) count |= ((byte = values[at++]) & 127) << shift;
      return count;
    };
    for (let voxel = 0, cell = 0, length = 0; at < values.length; voxel += length) {
      voxel += next();
      length = next();
      const step = next();
      take((cell += step & 1 ? -(step >> 1) : step >> 1), voxel, length);
    }
  }

  // The runs of a cell are those from firsts[cell] up to firsts[cell + 1]. Each is four numbers in
  // `table`: the indices of its first voxel, and its length. `depths` has each cell's least and greatest.
  function gatherRuns() {
    const { normal } = scene;
    const [, height, width] = grid.counts;
    const [firsts, depths] = [new Int32Array(cells.n + 1), new Int32Array(2 * cells.n)];
    eachRun((cell) => firsts[cell + 1]++);
    for (let cell = 0; cell < cells.n; cell++) {
      firsts[cell + 1] += firsts[cell];
      depths[2 * cell] = grid.counts[normal];
    }
    const [table, filled] = [new Int32Array(4 * firsts[cells.n]), firsts.slice()];
    eachRun((cell, voxel, length) => {
      const at = 4 * filled[cell]++;
      const row = Math.floor(voxel / width);
      table[at] = Math.floor(row / height);
      table[at + 1] = row % height;
      table[at + 2] = voxel % width;
      table[at + 3] = length;
      depths[2 * cell] = Math.min(depths[2 * cell], table[at + normal]);
      depths[2 * cell + 1] = Math.max(depths[2 * cell + 1], table[at + normal] + (normal === 2 ? length - 1 : 0));
    });
    return { firsts, depths, table };
  }

  // In the order of their runs, which is the fastest to project.
  function placedWhere(test) {
    const found = new Int32Array(cells.n);
    let n = 0;
    for (let cell = 0; cell < cells.n; cell++) if (test(cell)) found[n++] = cell;
    return found.subarray(0, n);
  }

  // How far apart a layer's neighbours along each axis lie in the pane's picture of it.
  const stepsIn = ({ across, down }, { counts }) =>
    axes.map((_, a) => (a === across.axis ? 1 : a === down.axis ? counts[across.axis] : 0));
  const areaIn = ({ across, down }, { counts }) => counts[across.axis] * counts[down.axis];

  // Each pixel of a picture of cells holds 1 + a cell, or 0.
  function cutCells(pane, depth) {
    const [{ firsts, depths, table }, { normal }] = [runs, pane];
    const [picture, [first, second, third]] = [new Int32Array(areaIn(pane, grid)), stepsIn(pane, grid)];
    for (const cell of placedWhere((cell) => depths[2 * cell] <= depth && depth <= depths[2 * cell + 1])) {
      for (let run = 4 * firsts[cell]; run < 4 * firsts[cell + 1]; run += 4) {
        const [along, across] = third ? [table[run + 3], 1] : [1, table[run + 3]];
        if (depth < table[run + normal] || depth >= table[run + normal] + across) continue;
        const start = table[run] * first + table[run + 1] * second + table[run + 2] * third;
        for (let i = 0; i < along; i++) picture[start + i * third] = 1 + cell;
      }
    }
    return picture;
  }

  // Adds cells to all three projections in one pass, over those that are there.
  function project(some) {
    const { firsts, table } = runs;
    const byAxis = panes.slice(1).sort((a, b) => a.normal - b.normal);
    const [along0, along1, along2] = byAxis.map(({ owners }) => owners);
    const [[, j0, k0], [i1, , k1], [i2, j2]] = byAxis.map((pane) => stepsIn(pane, grid));
    for (let n = 0; n < some.length; n++) {
      const owner = 1 + some[n];
      for (let run = 4 * firsts[owner - 1], end = 4 * firsts[owner]; run < end; run += 4) {
        const i = table[run];
        const j = table[run + 1];
        along2[i * i2 + j * j2] = owner;
        for (let v = table[run + 2], last = v + table[run + 3]; v < last; v++) {
          along0[j * j0 + v * k0] = along1[i * i1 + v * k1] = owner;
        }
      }
    }
  }

  // The brightest of the mean image through the depths from `first` up to `end`.
  function brightest(pane, first, end) {
    const { values, counts } = mean;
    const [picture, steps] = [new Uint8Array(areaIn(pane, mean)), stepsIn(pane, mean)];
    const [from, to] = [
      counts.map((_, a) => (a === pane.normal ? first : 0)),
      counts.map((n, a) => (a === pane.normal ? end : n)),
    ];
    for (let i = from[0]; i < to[0]; i++) {
      for (let j = from[1]; j < to[1]; j++) {
        const [row, step, last] = [(i * counts[1] + j) * counts[2], steps[2], to[2]];
        for (let v = from[2], at = i * steps[0] + j * steps[1] + v * step; v < last; v++, at += step) {
          if (values[row + v] > picture[at]) picture[at] = values[row + v];
        }
      }
    }
    return picture;
  }

  function cut(pane) {
    if (pane.depth === focus[pane.normal]) return;
    pane.depth = focus[pane.normal];
    const [inMean, depth] = [mean, grid].map(({ strides }) => Math.floor(pane.depth / strides[pane.normal]));
    pane.greys = brightest(pane, inMean, inMean + 1);
    pane.owners = cutCells(pane, depth);
  }

  // ---- Painting ----

  // A side of the pane as far as it is seen, which is around the focus if it is zoomed.
  function windowOf(pane, whole) {
    const width = pane.isSlice ? 1 / zoom() : 1;
    const start = clamp(whole.share(focus[whole.axis]) - width / 2, 0, 1 - width);
    return {
      axis: whole.axis,
      index: (share) => whole.index(start + share * width),
      share: (index) => (whole.share(index) - start) / width,
    };
  }

  // For each pixel along a side, its part of the place in a layer's picture.
  function offsets(pane, { axis, index }, layer, length) {
    const step = stepsIn(pane, layer)[axis];
    return Int32Array.from({ length }, (_, i) => Math.floor(index((i + 0.5) / length) / layer.strides[axis]) * step);
  }

  function colourOf(cell) {
    if (cells.assembly[cell]) return scene.colours[cells.assembly[cell]];
    return lit[cell] ? HIGHLIGHT : (k > 0 ? PLAIN : VIVID)[cells.kind[cell]];
  }

  // How much of its colour a pixel of a cell shows. Cells of an assembly are filled; other somata
  // are outlined, processes dotted and artefacts hatched. `phase` counts along diagonals.
  function strength(cell, outlined, isEdge, phase) {
    if (lit[cell]) return (isEdge || !outlined ? 1 : 0.7) * (lit[cell] === CHOSEN ? 1 : 0.6);
    const kind = cells.kind[cell];
    if (selection.cells.length > 0) return isEdge ? 0.22 : outlined ? 0 : 0.06;
    if (kind === ARTEFACT) return phase % 5 === 0 ? 0.8 : 0.08;
    if (cells.assembly[cell]) return isEdge || !outlined ? 1 : 0.7;
    if (!outlined) return k > 0 ? 0.2 : 0.7;
    if (!isEdge) return k > 0 ? 0 : 0.15;
    return kind === PROCESS && phase % 4 > 1 ? 0 : k > 0 ? 0.6 : 1;
  }

  function paintPixels(pane, outlined) {
    const {
      canvas: { width, height },
      greys,
      owners,
      seen: [across, down],
    } = pane;
    const [columns, greyColumns] = [grid, mean].map((layer) => offsets(pane, across, layer, width));
    const [rows, greyRows] = [grid, mean].map((layer) => offsets(pane, down, layer, height));
    const [opacity, line] = [byId("opacity").value / 100, Math.round(devicePixelRatio)];
    const shade = 1 - opacity * (selection.cells.length > 0 ? 0.5 : pane.isSlice ? 0.25 : 0.45);
    const pixels = pane.image.data;
    for (let y = 0, at = 0; y < height; y++) {
      const [row, above, below] = [rows[y], rows[Math.max(y - line, 0)], rows[Math.min(y + line, height - 1)]];
      for (let x = 0; x < width; x++, at += 4) {
        const column = columns[x];
        const grey = greys[greyRows[y] + greyColumns[x]] * shade;
        const owner = owners[row + column];
        let share = 0;
        let colour = 0;
        if (owner) {
          const isEdge =
            outlined &&
            (owners[above + column] !== owner ||
              owners[below + column] !== owner ||
              owners[row + columns[Math.max(x - line, 0)]] !== owner ||
              owners[row + columns[Math.min(x + line, width - 1)]] !== owner);
          share = opacity * strength(owner - 1, outlined, isEdge, Math.floor((x + y) / line));
          const isWhite = lit[owner - 1] ? isEdge && lit[owner - 1] === CHOSEN : selection.cells.length > 0;
          colour = isWhite ? 0xffffff : colourOf(owner - 1);
        }
        pixels[at] = grey + share * ((colour >> 16) - grey);
        pixels[at + 1] = grey + share * (((colour >> 8) & 255) - grey);
        pixels[at + 2] = grey + share * ((colour & 255) - grey);
      }
    }
    pane.context.putImageData(pane.image, 0, 0);
  }

  const placeIn = ({ canvas, seen }, voxel) =>
    seen.map(({ axis, share }, s) => share(voxel[axis]) * (s ? canvas.height : canvas.width));
  const isAtDepth = (pane, cell) =>
    !pane.isSlice || Math.abs(centreOf(cell)[pane.normal] - pane.depth) <= widths[pane.normal] / 2 + 0.5;

  // Chosen cells that would be too small to find get a dot, and a single one a ring.
  function paintMarks(pane, cellWidth) {
    const { context } = pane;
    const dot = LEAST_SEEN * devicePixelRatio;
    for (const cell of cellWidth < dot && selection.cells.length <= MOST_DOTTED ? selection.cells : []) {
      const [x, y] = placeIn(pane, centreOf(cell));
      context.fillStyle = css(colourOf(cell));
      if (isAtDepth(pane, cell)) context.fillRect(Math.round(x - dot / 2), Math.round(y - dot / 2), dot, dot);
    }
    if (selection.cell === null || !isAtDepth(pane, selection.cell)) return;
    context.beginPath();
    context.arc(...placeIn(pane, centreOf(selection.cell)), 0.8 * cellWidth + 6 * devicePixelRatio, 0, 2 * Math.PI);
    for (const [strokeStyle, width] of [
      ["#000", 4],
      ["#fff", 2],
    ]) {
      Object.assign(context, { strokeStyle, lineWidth: width * devicePixelRatio }).stroke();
    }
  }

  function paint(pane) {
    if (pane.isSlice) cut(pane);
    pane.seen = [windowOf(pane, pane.across), windowOf(pane, pane.down)];
    const { axis, share } = pane.seen[0];
    const cellWidth = Math.abs(share(Math.max(widths[axis], 1)) - share(0)) * pane.canvas.width;
    paintPixels(pane, cellWidth >= LEAST_OUTLINED * devicePixelRatio);
    paintMarks(pane, cellWidth);
  }

  // The slice, and all that tells where it is.
  function paintSlice() {
    const { normal, across, barVoxels, barLength } = scene;
    paint(panes[0]);
    byId("depth").value = focus[normal];
    byId("depth-name").textContent = `${axes[normal].name} = ${focus[normal]}`;
    for (const { guide, down } of panes.slice(2)) guide.style.top = `${100 * down.share(focus[normal])}%`;
    const shorter = [1, 10, 100].find((by) => (zoom() * barVoxels) / by < axes[across].length / 2);
    byId("bar").textContent = `${barLength / shorter} ${byId("scene").dataset.units}`;
    byId("bar").style.width = `${(100 * zoom() * barVoxels) / shorter / axes[across].length}%`;
  }

  function paintAll() {
    paintSlice();
    panes.slice(1).forEach(paint);
  }

  // ---- Following the selection ----

  // Moves to a cell, or to the depth with most of the chosen ones if this one has few.
  function seek() {
    const { normal } = scene;
    if (selection.cell !== null) {
      centreOf(selection.cell).forEach((at, a) => (focus[a] = clamp(Math.round(at), 0, axes[a].length - 1)));
      return;
    }
    const tally = new Uint32Array(axes[normal].length);
    const depths = cells[axes[normal].name];
    for (const cell of selection.cells) tally[Math.round(depths[cell])]++;
    const best = tally.reduce((most, count, depth) => (count > tally[most] ? depth : most), 0);
    if (2 * tally[focus[normal]] < tally[best]) focus[normal] = best;
  }

  function show(isSource) {
    if (!isSource) seek();
    for (const pane of panes.slice(1)) pane.owners.set(pane.everyOwner);
    if (panes.length > 1) project(placedWhere((cell) => lit[cell]));
    if (panes.length > 1 && selection.cell !== null) project(selection.cells);
    byId("legend")
      .querySelectorAll("button")
      .forEach((button, kind) => button.setAttribute("aria-pressed", selection.kind === kind));
    paintAll();
  }

  // ---- The pointer and the keys ----

  // The cell under the pointer or within a few pixels of it, or -1.
  function cellUnder(pane, event) {
    const frame = pane.canvas.getBoundingClientRect();
    const steps = stepsIn(pane, grid);
    const ownerAt = (x, y) =>
      pane.owners[
        [(x - frame.left) / frame.width, (y - frame.top) / frame.height].reduce(
          (sum, share, s) =>
            sum + Math.floor(pane.seen[s].index(share) / grid.strides[pane.seen[s].axis]) * steps[pane.seen[s].axis],
          0,
        )
      ];
    for (let reach = 0; reach <= LEAST_SEEN; reach++) {
      for (const [x, y] of [
        [1, 0],
        [0, 1],
        [-1, 0],
        [0, -1],
      ]) {
        const owner = ownerAt(event.clientX + reach * x, event.clientY + reach * y);
        if (owner) return owner - 1;
      }
    }
    return -1;
  }

  function click(pane, event) {
    const cell = cellUnder(pane, event);
    if (cell < 0 || cell === selection.cell) select({});
    else selectCell(cell, pane.isSlice ? view : null);
  }

  // The voxel at the middle of the slice, which is the focus unless that lies near an edge.
  function middle() {
    const voxel = [...focus];
    for (const { axis, index } of panes[0].seen) voxel[axis] = index(0.5);
    return voxel;
  }

  function pan(origin, start, event) {
    const { across, down, canvas } = panes[0];
    for (const [whole, by] of [
      [across, (event.clientX - start.clientX) / canvas.clientWidth],
      [down, (event.clientY - start.clientY) / canvas.clientHeight],
    ]) {
      focus[whole.axis] = whole.index(whole.share(origin[whole.axis]) - by / zoom());
    }
    paintSlice();
  }

  // To the nearest cell of the slice that lies in a direction on the screen.
  function step(right, downward) {
    const pane = panes[0];
    const [x, y] = placeIn(pane, selection.cell === null ? middle() : centreOf(selection.cell));
    let [best, least] = [-1, Infinity];
    for (const owner of new Set(pane.owners)) {
      if (owner === 0 || owner - 1 === selection.cell) continue;
      const [toX, toY] = placeIn(pane, centreOf(owner - 1));
      const [ahead, aside] = [(toX - x) * right + (toY - y) * downward, (toX - x) * downward + (toY - y) * right];
      const distance = Math.abs(ahead) + 2 * Math.abs(aside);
      if ((ahead > 0 || selection.cell === null) && distance < least) [best, least] = [owner - 1, distance];
    }
    if (best < 0) return;
    for (const { axis } of pane.seen) focus[axis] = Math.round(centreOf(best)[axis]);
    selectCell(best, view);
  }

  function setDepth(depth) {
    focus[scene.normal] = clamp(depth, 0, axes[scene.normal].length - 1);
    paintSlice();
  }

  function listen(pane) {
    let origin = focus;
    const { canvas } = pane;
    canvas.addEventListener("pointerdown", () => (origin = middle()));
    onDrag(
      canvas,
      (start, event) => pane.isSlice && pan(origin, start, event),
      (_, event, moved) => moved || click(pane, event),
    );
    canvas.addEventListener("pointermove", (event) => {
      const cell = cellUnder(pane, event);
      canvas.title = cell < 0 ? "" : describeCell(cell);
    });
  }

  function listenToControls() {
    const { normal } = scene;
    const zoomBy = (by) => ((byId("zoom").valueAsNumber += by), paintSlice());
    Object.assign(byId("depth"), { max: axes[normal].length - 1 }).addEventListener("input", () =>
      setDepth(byId("depth").valueAsNumber),
    );
    byId("zoom").addEventListener("input", paintSlice);
    byId("opacity").addEventListener("input", paintAll);
    byId("legend")
      .querySelectorAll("button")
      .forEach((button, kind) => {
        button.style.setProperty("--colour", css((k > 0 ? PLAIN : VIVID)[kind]));
        button.disabled = cells.ofKind[kind].length === 0;
        button.addEventListener("click", () => toggleKind(kind));
      });
    onKeys(panes[0].canvas, {
      ArrowLeft: () => step(-1, 0),
      ArrowRight: () => step(1, 0),
      ArrowUp: () => step(0, -1),
      ArrowDown: () => step(0, 1),
      PageUp: () => setDepth(focus[normal] + 1),
      PageDown: () => setDepth(focus[normal] - 1),
      "+": () => zoomBy(0.5),
      "=": () => zoomBy(0.5),
      "-": () => zoomBy(-0.5),
    });
    byId("save-map").addEventListener("click", save);
  }

  function save() {
    const frame = byId("panes").getBoundingClientRect();
    savePng("map.png", frame.width, frame.height, (context) => {
      context.fillRect(0, 0, frame.width, frame.height);
      context.imageSmoothingEnabled = false;
      const within = (element) => {
        const { left, top, width, height } = element.getBoundingClientRect();
        return [left - frame.left, top - frame.top, width, height];
      };
      for (const { canvas } of panes) context.drawImage(canvas, ...within(canvas));
      if (byId("bar").hidden) return;
      const [x, y, width, height] = within(byId("bar"));
      Object.assign(context, { fillStyle: "#fff", textAlign: "center" }).fillRect(x, y + height - 3, width, 3);
      context.fillText(byId("bar").textContent, x + width / 2, y + height - 7);
    });
  }

  // ---- Building ----

  function addPane(element, across, down) {
    const canvas = element.querySelector("canvas");
    const pane = {
      canvas,
      context: canvas.getContext("2d"),
      guide: element.querySelector("i"),
      isSlice: panes.length === 0,
      normal: 3 - across - down,
      across: side(across, axes[across].leftward),
      down: side(down, axes[down].upward),
    };
    panes.push(pane);
    listen(pane);
    return pane;
  }

  // Cells of assemblies cover the others.
  function addProjections() {
    const { across, down, normal } = scene;
    const parts = [false, true].map((isMember) => placedWhere((cell) => cells.assembly[cell] > 0 === isMember));
    [
      [across, down],
      [across, normal],
      [down, normal],
    ].forEach((sides, i) => {
      const element = byId("projections").children[i];
      const pane = addPane(element, ...sides);
      element.querySelector("span").textContent = `along ${axes[pane.normal].name}`;
      pane.greys = brightest(pane, 0, mean.counts[pane.normal]);
      pane.owners = new Int32Array(areaIn(pane, grid));
    });
    parts.forEach((part) => project(part));
    for (const pane of panes.slice(1)) pane.everyOwner = pane.owners.slice();
  }

  // In true proportions, unless that would leave a pane too thin to see.
  function layOut() {
    const [across, down, normal] = [scene.across, scene.down, scene.normal].map(
      (a) => axes[a].length * axes[a].spacing,
    );
    const room = byId("screen").clientWidth;
    const large = Math.min(room / across, (panes.length > 1 ? TALLEST_SLICE : TALLEST_PLANE) / down);
    const small = Math.min(
      (room - GAP) / (across + Math.max(across, down)),
      TALLEST_PROJECTION / Math.max(down, 2 * normal),
    );
    for (const pane of panes) {
      const { canvas, isSlice } = pane;
      const [width, height] = [pane.across, pane.down].map(({ axis }) =>
        Math.max(Math.floor(axes[axis].length * axes[axis].spacing * (isSlice ? large : small)), THINNEST),
      );
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
      Object.assign(canvas, {
        width: Math.round(width * devicePixelRatio),
        height: Math.round(height * devicePixelRatio),
      });
      pane.image = new ImageData(canvas.width, canvas.height);
      pane.image.data.fill(255);
    }
  }

  function admitThinning() {
    const thinned = Object.entries({ cells: grid, "mean image": mean })
      .map(([name, { strides }]) => [name, strides[0] * strides[1] * strides[2]])
      .flatMap(([name, n]) => (n > 1 ? `1 voxel in ${n} of the ${name}` : []));
    byId("thinned").textContent = thinned.length ? `Showing ${thinned.join(" and ")}.` : "";
  }

  async function load() {
    [mean, grid] = await Promise.all([byId("layer-mean"), byId("layer-cells")].map(loadLayer));
  }

  function build() {
    const isVolume = axes[scene.normal].length > 1;
    runs = gatherRuns();
    addPane(byId("slice"), scene.across, scene.down);
    if (isVolume) addProjections();
    byId("projections").hidden = byId("depth").parentElement.hidden = !isVolume;
    byId("bar").hidden = !(scene.barVoxels > 0);
    listenToControls();
    admitThinning();
    views.push(view);
  }

  const view = { load, build, layOut, show };
  return view;
})();
