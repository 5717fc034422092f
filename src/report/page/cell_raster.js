// ---- The raster, with the assemblies beside it and the regressors beneath ----

const MARGIN = { left: 104, right: 58 }; // of the raster and the traces, which share their times
const seen = { rows: [0, 0], times: [0, 0] }; // the part of the raster that is shown
const timeScale = (element) => scale(...seen.times, MARGIN.left, element.clientWidth - MARGIN.right);

const rasterView = (() => {
  const [TOP, TALLEST, TALLEST_ROW, SHORTEST, REGRESSOR_ROW, FOOT] = [6, 330, 10, 100, 15, 26];
  const [FEWEST_ROWS, FEWEST_BINS, LEAST_SPAN] = [8, 12, 12]; // when zoomed; the last in pixels
  const GAP_BINS = 4; // a time so many usual bins from any is in a gap
  let element, canvas, svg, marks, picture, x, y;
  let [anchor, cursor] = [0, 0]; // the rows at which the keys began and ended a stretch

  const whole = () => ({ rows: [0, cells.n], times: [raster.times[0], raster.times.at(-1)] });
  const isZoomed = () => String(Object.values(seen)) !== String(Object.values(whole()));

  // The rows within a line of pixels, which is at least one.
  function rowsOfLine(line, nLines) {
    const [first, n] = [seen.rows[0], seen.rows[1] - seen.rows[0]];
    const start = Math.floor(((n < nLines ? line + 0.5 : line) * n) / nLines);
    return [first + start, first + Math.max(Math.floor(((line + 1) * n) / nLines) * (n >= nLines), start + 1)];
  }

  // For each column of pixels, the first bin in it or nearest to it, and the end of those. There are
  // none in a gap.
  function binsOfColumns() {
    const { times } = raster;
    const [step, reach] = [(x.to - x.from) / canvas.width, (GAP_BINS * (times.at(-1) - times[0])) / times.length];
    const [firsts, ends] = [new Int32Array(canvas.width), new Int32Array(canvas.width)];
    for (let column = 0; column < canvas.width; column++) {
      const time = x.from + (column + 0.5) * step;
      [firsts[column], ends[column]] = [indexAt(times, time - step / 2), indexAt(times, time + step / 2)];
      if (firsts[column] < ends[column]) continue;
      const after = Math.min(ends[column], times.length - 1);
      const nearest = after > 0 && time - times[after - 1] < times[after] - time ? after - 1 : after;
      [firsts[column], ends[column]] = [nearest, nearest + (Math.abs(times[nearest] - time) <= reach)];
    }
    return [firsts, ends];
  }

  // Each line is the mean z-score of its rows. Gives the score that is black.
  function shade() {
    const { width, height } = canvas;
    const [firsts, ends] = binsOfColumns();
    const scores = new Float32Array(width * height);
    for (let line = 0, last = -1; line < height; line++) {
      const [rows, start] = [rowsOfLine(line, height), line * width];
      if (rows[0] === last) {
        scores.copyWithin(start, start - width, start);
        continue;
      }
      const bins = meanScore(raster.order.subarray(...rows));
      for (let column = 0; column < width; column++) {
        for (let b = firsts[column]; b < ends[column]; b++)
          scores[start + column] = Math.max(scores[start + column], bins[b]);
      }
      last = rows[0];
    }
    const sample = Float32Array.from({ length: 10000 }, (_, i) => scores[(i * 7919) % scores.length]).sort();
    const black = Math.max(sample[0.99 * sample.length], 1);
    picture = new ImageData(width, height);
    const pixels = picture.data.fill(255);
    for (let i = 0; i < scores.length; i++)
      pixels[4 * i] = pixels[4 * i + 1] = pixels[4 * i + 2] = 255 * (1 - scores[i] / black);
    return black;
  }

  // Lines with a chosen cell are tinted, and those with nothing lit are veiled.
  function light() {
    const context = canvas.getContext("2d");
    context.putImageData(picture, 0, 0);
    for (let line = 0; line < canvas.height && selection.cells.length > 0; line++) {
      const [first, end] = rowsOfLine(line, canvas.height);
      let most = 0;
      for (let row = first; row < end; row++) most = Math.max(most, lit[raster.order[row]]);
      context.globalCompositeOperation = most ? "multiply" : "source-over";
      context.fillStyle = ["#fff8", "#fff8dc", "#ffe37d"][most];
      context.fillRect(0, line, canvas.width, 1);
    }
  }

  // ---- Around the picture ----

  // A bar beside each assembly's rows, with its number if there is room.
  function drawAssemblies() {
    const assemblyAt = (row) => cells.assembly[raster.order[row]];
    for (let [first, end, taken] = [seen.rows[0], seen.rows[0], -Infinity]; first < seen.rows[1]; first = end) {
      const assembly = assemblyAt(first);
      while (end < seen.rows[1] && assemblyAt(end) === assembly) end++;
      if (!assembly) continue;
      const [group, height] = [draw(svg, "g", { "data-assembly": assembly }), y(end) - y(first)];
      box(group, x.end + 3, y(first), 9, height, css(scene.colours[assembly]));
      if (height >= 3 && y(first) + height / 2 - taken >= 11)
        write(group, x.end + 15, (taken = y(first) + height / 2) + 4, "start", assembly);
      group.addEventListener("click", () => toggleAssembly(assembly, view));
    }
  }

  function drawArtefacts() {
    const first = Math.max(raster.order.findLastIndex((cell) => cells.kind[cell] !== ARTEFACT) + 1, seen.rows[0]);
    const height = y.end - y(first);
    if (height > 0) box(svg, x.end + 6, y(first), 2, height, FAINT);
    if (height >= 11)
      write(svg, x.end + 11, y.end - height / 2 + 4, "start", "artefacts", FAINT).setAttribute("font-size", 11);
  }

  function drawRegressor({ name, values }, i, top) {
    const group = draw(svg, "g", { class: "regressor" });
    writeName(group, x.start - 8, top + REGRESSOR_ROW - 3, "end", name, 14);
    for (const [regressor, onset, duration] of regressors.events) {
      if (regressor !== i || onset > x.to || onset + duration < x.from) continue;
      const left = x(Math.max(onset, x.from));
      box(group, left, top + 1, Math.max(x(Math.min(onset + duration, x.to)) - left, 2), REGRESSOR_ROW - 2, "#9cc9ea");
    }
    stroke(group, line(regressors.times, values, x, scale(...extent(values), top + REGRESSOR_ROW - 2, top + 2)), INK);
  }

  function drawScale(black) {
    const left = 14;
    const gradient = draw(svg, "linearGradient", { id: "scores", x2: 0, y2: 1 });
    ["#000", "#fff"].forEach((colour, offset) => draw(gradient, "stop", { offset, "stop-color": colour }));
    box(svg, left - 4, TOP + 16, 8, 34, "url(#scores)", { stroke: FAINT });
    write(svg, left, TOP + 11, "middle", rounded(black), FAINT);
    write(svg, left, TOP + 64, "middle", "0", FAINT);
    write(svg, left + 9, TOP + 37, "start", "z", FAINT);
  }

  function layOut() {
    const height = clamp(cells.n * TALLEST_ROW, SHORTEST, TALLEST);
    const shown = regressors.all.filter(({ values }) => values);
    const foot = TOP + height + (shown.length ? 6 + REGRESSOR_ROW * shown.length : 0) + 2;
    [x, y] = [timeScale(element), scale(...seen.rows, TOP, TOP + height)];
    const width = Math.max(x.end - x.start, 1);
    Object.assign(canvas.style, { left: `${x.start}px`, top: `${TOP}px`, width: `${width}px`, height: `${height}px` });
    Object.assign(canvas, {
      width: Math.round(width * devicePixelRatio),
      height: Math.round(height * devicePixelRatio),
    });
    begin(svg, element.clientWidth, foot + FOOT);
    drawScale(shade());
    leftAxis(svg, x.start, y, 40, 1);
    drawAssemblies();
    drawArtefacts();
    shown.forEach((regressor, i) => drawRegressor(regressor, i, TOP + height + 6 + REGRESSOR_ROW * i));
    bottomAxis(svg, x, foot);
    write(svg, x.start - 20, foot + 16, "end", `Time${timeUnit}`, FAINT);
    marks = draw(svg, "g", { id: "marks" });
    byId("zoom-out").disabled = !isZoomed();
  }

  // A frame around a stretch, and an arrow that finds it even if it is thinner than a line.
  function mark([first, end], times) {
    marks.replaceChildren();
    if (end <= seen.rows[0] || first >= seen.rows[1]) return;
    const [top, bottom] = [y(Math.max(first, seen.rows[0])), y(Math.min(end, seen.rows[1]))];
    const [left, right] = (times ?? seen.times).map((time) => x(clamp(time, x.from, x.to)));
    if (times || bottom - top > 6) box(marks, left, top, right - left, bottom - top, "none", { stroke: INK });
    draw(marks, "path", { d: `M${x.end + 40} ${(top + bottom) / 2}l11 -6v12z`, fill: INK });
  }

  const chosenRows = () => [raster.rowOf[selection.cells[0]], raster.rowOf[selection.cells.at(-1)] + 1];

  function show(isSource) {
    const isChosen = selection.cells.length > 0;
    const rows = isChosen ? chosenRows() : [0, 0];
    if (isChosen && (rows[1] <= seen.rows[0] || rows[0] >= seen.rows[1])) {
      seen.rows = around((rows[0] + rows[1]) / 2, seen.rows[1] - seen.rows[0], whole().rows, Math.round);
      layOut();
    }
    if (!isSource || !isChosen) [anchor, cursor] = [rows[0], Math.max(rows[1] - 1, 0)];
    light();
    mark(selection.kind === null ? rows : [0, 0], selection.times);
    byId("zoom-in").disabled = !isChosen;
  }

  // ---- Zooming ----

  // A span of this width, with its middle as near to `middle` as the bounds allow.
  function around(middle, width, [low, high], snap = (value) => value) {
    const fitted = snap(width);
    if (fitted >= high - low) return [low, high];
    const start = snap(clamp(middle - fitted / 2, low, high - fitted));
    return [start, start + fitted];
  }

  function look(rows, times) {
    const all = whole();
    const briefest = (FEWEST_BINS * (all.times[1] - all.times[0])) / raster.times.length;
    seen.rows = around((rows[0] + rows[1]) / 2, Math.max(rows[1] - rows[0], FEWEST_ROWS), all.rows, Math.round);
    seen.times = around((times[0] + times[1]) / 2, Math.max(times[1] - times[0], briefest), all.times);
    layOut();
    show(true);
    tracesView.show(true);
  }

  const widened = ([from, to], by) => [from - by * (to - from), to + by * (to - from)];

  function zoomIn() {
    if (selection.cells.length === 0) return;
    const rows = chosenRows();
    look(
      widened(rows, selection.cell === null ? 0.15 : 20),
      selection.times ? widened(selection.times, 0.15) : seen.times,
    );
  }

  const zoomOut = () => look(...Object.values(whole()));
  const scroll = (by) =>
    look(
      seen.rows,
      seen.times.map((time) => time + by * (seen.times[1] - seen.times[0])),
    );

  // ---- The pointer and the keys ----

  function under({ clientX, clientY }) {
    const frame = canvas.getBoundingClientRect();
    const line = clamp(Math.floor(((clientY - frame.top) * canvas.height) / frame.height), 0, canvas.height - 1);
    return {
      rows: rowsOfLine(line, canvas.height),
      time: clamp(x.inverse(clientX - frame.left + x.start), x.from, x.to),
    };
  }

  function stretch(start, event) {
    const [a, b] = [under(start), under(event)];
    const hasSpan = Math.abs(event.clientX - start.clientX) >= LEAST_SPAN;
    return [extent([...a.rows, ...b.rows]), hasSpan ? extent([a.time, b.time]) : null];
  }

  function choose([[first, end], times]) {
    [anchor, cursor] = [first, end - 1];
    selectRows(first, end, times, view);
  }

  // With Shift the stretch grows from where it began.
  function move(by, { shiftKey }) {
    cursor = selection.cells.length > 0 ? clamp(cursor + by, 0, cells.n - 1) : seen.rows[0];
    if (!shiftKey || selection.cells.length === 0) anchor = cursor;
    selectRows(Math.min(anchor, cursor), Math.max(anchor, cursor) + 1, null, view);
  }

  function build() {
    element = byId("raster");
    [canvas, svg] = [element.querySelector("canvas"), element.querySelector("svg")];
    Object.assign(seen, whole());
    const page = () => Math.ceil((seen.rows[1] - seen.rows[0]) / 20);
    const closer = () => look(seen.rows, widened(seen.times, -0.25));
    onDrag(
      canvas,
      (start, event) => mark(...stretch(start, event)),
      (start, event) => choose(stretch(start, event)),
    );
    canvas.addEventListener("pointermove", (event) => {
      const [first, end] = under(event).rows;
      canvas.title = end - first === 1 ? describeCell(raster.order[first]) : `The mean of ${end - first} cells`;
    });
    onKeys(canvas, {
      ArrowUp: (event) => move(-1, event),
      ArrowDown: (event) => move(1, event),
      PageUp: (event) => move(-page(), event),
      PageDown: (event) => move(page(), event),
      ArrowLeft: () => scroll(-0.25),
      ArrowRight: () => scroll(0.25),
      "+": closer,
      "=": closer,
      "-": () => look(seen.rows, widened(seen.times, 0.5)),
      Enter: zoomIn,
      Backspace: zoomOut,
    });
    byId("zoom-in").addEventListener("click", zoomIn);
    byId("zoom-out").addEventListener("click", zoomOut);
    addSaveButtons(byId("raster-tools"), "raster", () => {
      const copy = onWhite(svg);
      const place = { x: x.start, y: y.start, width: x.end - x.start, height: y.end - y.start };
      const image = draw(copy, "image", { ...place, preserveAspectRatio: "none" });
      image.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", canvas.toDataURL());
      copy.firstChild.after(image);
      return copy;
    });
    views.push(view);
  }

  const view = { build, layOut, show };
  return view;
})();
