// ---- The traces of what is chosen, and its mean responses to events ----

const tracesView = (() => {
  const [TOP, ROW, HEAD_ROW, ROWS] = [18, 31, 50, 8];
  const MOST_MERIT = 1e6;
  const MEASURED = "#a3aab8";
  let element, svg, listed, first, latest;

  // The highest z-score in the bins from `from` to `to`.
  function peak(cell, from, to) {
    const { codes, times } = raster;
    let most = 0;
    for (let at = cell * times.length + from, end = at + to - from; at <= end; at++) most = Math.max(most, codes[at]);
    return (most - raster.means[cell]) * raster.gains[cell];
  }

  // Clearest first; or for a stretch of time, the most active in it. Sorting plain numbers is far
  // the fastest, so each key holds a merit, in thousandths, and as its remainder a cell.
  function ranked(some) {
    const [from, to] = (selection.times ?? [0, 0]).map((time) =>
      Math.min(indexAt(raster.times, time), raster.times.length - 1),
    );
    const keys = new Float64Array(some.length);
    for (let i = 0; i < some.length; i++) {
      const cell = some[i];
      const merit = selection.times ? peak(cell, from, to) : cells.kind[cell] === ARTEFACT ? -1 : cells.snr[cell];
      keys[i] = Math.round(1000 * (MOST_MERIT - Math.min(merit, MOST_MERIT))) * cells.n + cell;
    }
    return keys.sort();
  }

  // The nearest first.
  function neighbours(cell) {
    const rows = Array.from({ length: 2 * ROWS }, (_, i) => raster.rowOf[cell] + (i % 2 ? -1 : 1) * (1 + (i >> 1)));
    return rows.flatMap((row) => raster.order[row] ?? []).slice(0, ROWS - 1);
  }

  const cellRow = (cell) => ({
    cell,
    name: nameOf(cell),
    some: [cell],
    act: () => selectCell(cell),
  });
  const assemblyRow = (assembly) => ({
    assembly,
    name: `Assembly ${assembly}`,
    some: membersOf(assembly),
    act: () => selectAssembly(assembly),
  });

  // The rows that stay on top, and a list of which a page is shown beneath them.
  function list() {
    const { cell, assembly, cells: some } = selection;
    const of = (items, noun, head = []) => ({ head, noun, length: items.length, row: (i) => cellRow(items[i] % cells.n) });
    if (cell !== null) {
      const kin = assembly ? ranked(membersOf(assembly).filter((other) => other !== cell)) : neighbours(cell);
      return of(kin, assembly ? "Others of its assembly," : "Its neighbours in the raster,", [
        cellRow(cell),
        ...(assembly ? [assemblyRow(assembly)] : []),
      ]);
    }
    if (assembly) return of(ranked(some), "Cells", [assemblyRow(assembly)]);
    if (some.length > 0) return of(ranked(some), "Cells", [{ name: "Their mean", some }]);
    if (k > 0 && k < ROWS / 2) {
      return of(
        ranked(raster.order),
        "Cells",
        Array.from({ length: k }, (_, i) => assemblyRow(i + 1)),
      );
    }
    if (k > 0) return { head: [], noun: "Assemblies", length: k, row: (i) => assemblyRow(i + 1) };
    return of(ranked(raster.order), "Cells");
  }

  function levelOf(values) {
    const known = values.filter(Number.isFinite);
    return known.reduce((sum, value) => sum + value, 0) / (known.length || 1);
  }

  // The fitted curve has lost its drift, and so its level.
  function curveOf({ some, frames }) {
    const values = meanTrace(some);
    const shift = frames ? levelOf(frames) - levelOf(values) : 0;
    return values.map((value) => value + shift);
  }

  function drawRow(row, x, top, height) {
    const [{ cell, assembly, name, frames, act }, values] = [row, curveOf(row)];
    const group = draw(
      svg,
      "g",
      assembly ? { "data-assembly": assembly } : cell >= 0 ? { "data-cell": numberOf(cell) } : {},
    );
    const [low, high] = extent([...extent(values), ...extent(frames ?? values)]);
    const y = scale(low, high, top + height - 3, top + 3);
    const [middle, isChosen] = [top + height / 2, cell === selection.cell];
    box(group, 0, top, element.clientWidth, height, isChosen ? "#ffe37d" : "#fff", {
      "fill-opacity": isChosen ? 0.5 : 0,
    });
    if (assembly) {
      write(group, x.start - 46, middle + 4, "end", "Mean of");
      chip(group, assembly, x.start - 24, middle);
    } else {
      writeName(group, x.start - 8, middle + 4, "end", name, 14);
    }
    if (frames) stroke(group, denseLine(recording.times, frames, x, y), MEASURED).setAttribute("class", "measured");
    stroke(
      group,
      line(raster.times, values, x, y, true),
      height > ROW || assembly || frames ? INK : FAINT,
      height > ROW ? 1.4 : 1,
    );
    write(group, x.end + 50, middle + 4, "end", rounded(high - low), FAINT);
    if (act) makeButton(group, name, act);
  }

  const pageLength = () => ROWS - listed.head.length;

  // Gives the rows their measured `frames`.
  async function measureRows(rows) {
    try {
      const all = await Promise.all(rows.map((row) => measured.meanOf(row.some)));
      return rows.map((row, i) => ({ ...row, frames: all[i] }));
    } catch {
      measured.lose();
      return rows;
    }
  }

  async function drawRows() {
    const [x, end] = [timeScale(element), Math.min(first + pageLength(), listed.length)];
    const plain = (latest = [...listed.head, ...Array.from({ length: end - first }, (_, i) => listed.row(first + i))]);
    const rows = measured.isShown() ? await measureRows(plain) : plain;
    if (latest !== plain) return; // a later choice has overtaken this one
    const hadFocus = svg.contains(document.activeElement);
    const topOf = (i) => TOP + ROW * i + (HEAD_ROW - ROW) * Math.min(i, listed.head.length);
    const foot = topOf(rows.length) + 2;
    begin(svg, element.clientWidth, foot + 26);
    write(svg, x.start, 12, "start", `${measured.isShown() ? "Measured (grey) and fitted" : "Fitted"} ${quantity}, each scaled to its row`, FAINT);
    write(svg, x.end + 50, 12, "end", "Range", FAINT);
    if (selection.times) {
      const [left, right] = selection.times.map((time) => x(clamp(time, x.from, x.to)));
      box(svg, left, TOP, right - left, foot - TOP, "#ffe37d", { "fill-opacity": 0.4, id: "span" });
    }
    rows.forEach((row, i) => drawRow(row, x, topOf(i), topOf(i + 1) - topOf(i)));
    bottomAxis(svg, x, foot);
    write(svg, x.start - 20, foot + 16, "end", `Time${timeUnit}`, FAINT);
    byId("listed").textContent =
      end > first ? `${listed.noun} ${grouped(first + 1)}–${grouped(end)} of ${grouped(listed.length)}` : "";
    [byId("earlier").disabled, byId("later").disabled] = [first === 0, end === listed.length];
    if (hadFocus) svg.querySelector("[tabindex]").focus();
  }

  function show(keepsPage) {
    if (!keepsPage) [listed, first] = [list(), 0];
    drawRows();
  }

  function build() {
    element = byId("traces");
    svg = element.querySelector("svg");
    for (const [id, by] of [
      ["earlier", -1],
      ["later", 1],
    ]) {
      byId(id).addEventListener("click", () => ((first += by * pageLength()), drawRows()));
    }
    measured.listen(drawRows);
    addSaveButtons(byId("trace-tools"), "traces", () => onWhite(svg));
    views.push(view);
  }

  const view = { build, layOut() {}, show };
  return view;
})();

const trialsView = (() => {
  const [LEFT, NARROWEST, WIDEST, HEAD, HEIGHT, FOOT, GAP] = [46, 96, 220, 18, 62, 26, 14];
  let element, svg;

  function drawMean({ trials: n, lags, values, errors }, name, assembly, x, y) {
    const group = draw(svg, "g", { class: "trial" });
    const edge = (sign) =>
      lags.flatMap((lag, i) =>
        values[i] === null ? [] : `${x(lag).toFixed(1)},${y(values[i] + sign * errors[i]).toFixed(1)}`,
      );
    const title = writeName(group, x.start, y.end - 5, "start", name, Math.floor((x.end - x.start) / 7) - 4);
    draw(title, "tspan", { fill: FAINT }, ` ×${n}`);
    stroke(group, `M${x(0)} ${y.start}V${y.end}M${x.start} ${y(0)}H${x.end}`, PALE);
    draw(group, "polygon", {
      points: [...edge(1), ...edge(-1).reverse()].join(" "),
      fill: css(scene.colours[assembly]),
      "fill-opacity": 0.5,
    });
    stroke(group, line(lags, values, x, y), INK, 1.4).setAttribute("class", "mean");
    bottomAxis(group, x, y.start + 2, 22);
  }

  // With nothing chosen, those of the largest assembly.
  function show() {
    const assembly = selection.assembly ?? (selection.cells.length > 0 ? 0 : 1);
    const means = (trials[assembly - 1] ?? []).flatMap((mean, i) =>
      mean.lags.length > 0 ? [[mean, regressors.all[i].name]] : [],
    );
    byId("trials-of").textContent =
      means.length > 0
        ? `Assembly ${assembly}: mean ± s.e.m. by time from onset${timeUnit}`
        : assembly
          ? `Those of assembly ${assembly} are in trial-means.csv`
          : "Choose an assembly";
    const nRows = Math.ceil(means.length / Math.max(Math.floor((element.clientWidth - LEFT) / NARROWEST), 1));
    const nColumns = Math.ceil(means.length / nRows);
    const pitch = Math.min((element.clientWidth - LEFT) / nColumns, WIDEST);
    const span = extent([
      0,
      ...means.flatMap(([{ values, errors }]) => values.flatMap((value, i) => [value - errors[i], value + errors[i]])),
    ]);
    begin(svg, element.clientWidth, nRows * (HEAD + HEIGHT + FOOT));
    means.forEach(([mean, name], i) => {
      const [left, top] = [LEFT + pitch * (i % nColumns), HEAD + (HEAD + HEIGHT + FOOT) * Math.floor(i / nColumns)];
      const y = scale(...span, top + HEIGHT, top);
      if (i % nColumns === 0) leftAxis(svg, LEFT - 4, y, 16);
      drawMean(mean, name, assembly, scale(mean.lags[0], mean.lags.at(-1), left, left + pitch - GAP), y);
    });
  }

  function build() {
    element = byId("trials");
    svg = element.querySelector("svg");
    addSaveButtons(byId("trial-tools"), "trials", () => onWhite(svg));
    views.push({ layOut() {}, show });
  }

  return { build };
})();
