// ---- The table of assemblies ----

const tableView = (() => {
  const rows = []; // by assembly, from 1
  let body, columns;
  let marked = [];

  // A column's `key` gives what is sorted, and `text` what is shown.
  function listColumns() {
    const of = (values) => (assembly) => values[assembly - 1];
    const responses = assemblies.regressor
      ? [
          {
            title: "Best response",
            key: of(assemblies.regressor.map((i) => i || null)),
            text: (i) => regressors.all[i - 1]?.name ?? "–",
            className: "name",
          },
          { title: "r", key: of(assemblies.r), text: fixed, falls: true },
          { title: "q", key: of(assemblies.q), text: rounded },
        ]
      : [];
    return [
      { title: "No.", key: (assembly) => assembly, text: () => "" },
      { title: "Cells", key: (assembly) => scene.sizes[assembly], text: grouped, falls: true },
      { title: "Coherence", key: of(assemblies.coherence), text: fixed, falls: true },
      { title: "p", key: of(assemblies.p), text: rounded },
      { title: "Stability", key: of(assemblies.stability), text: fixed, falls: true },
      ...responses,
    ];
  }

  function addRow(assembly) {
    const row = (rows[assembly] = add(body, "tr", { tabIndex: -1 }));
    row.dataset.assembly = assembly;
    for (const { key, text, className = "" } of columns)
      add(row, "td", { textContent: text(key(assembly)), className });
    const colour = scene.colours[assembly];
    add(row.firstChild, "b", { textContent: assembly }).style.cssText =
      `background: ${css(colour)}; color: ${inkOn(colour)}`;
    row.children[1].prepend(document.createElement("small"));
    if (assemblies.regressor) row.querySelector(".name").title = row.querySelector(".name").textContent;
    row.classList.toggle(
      "unmoved",
      Boolean(assemblies.q) && !(assemblies.q[assembly - 1] !== null && assemblies.q[assembly - 1] <= MOST_Q),
    );
  }

  function reveal(row) {
    const list = body.closest(".scroll");
    const [place, frame] = [row, list].map((element) => element.getBoundingClientRect());
    if (place.top < frame.top + place.height || place.bottom > frame.bottom)
      list.scrollTop += place.top - frame.top - frame.height / 2;
  }

  // Every assembly with a chosen cell is marked, and says how many of its cells those are.
  function show() {
    const counts = new Uint32Array(k + 1);
    for (const cell of selection.cells) counts[cells.assembly[cell]]++;
    const tally = new Map(
      [...counts.entries()].filter(([assembly, n]) => assembly > 0 && (n > 0 || assembly === selection.assembly)),
    );
    for (const row of marked) {
      row.removeAttribute("aria-selected");
      row.querySelector("small").textContent = "";
    }
    marked = [...tally]
      .sort((a, b) => b[1] - a[1])
      .map(([assembly, n]) => {
        rows[assembly].setAttribute("aria-selected", true);
        if (selection.cell !== null || !selection.assembly)
          rows[assembly].querySelector("small").textContent = `${grouped(n)} of `;
        return rows[assembly];
      });
    body.querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
    (marked[0] ?? (body.contains(document.activeElement) ? document.activeElement : body.firstChild)).tabIndex = 0;
    if (marked.length > 0) reveal(marked[0]);
    for (const group of document.querySelectorAll("[data-cluster]")) {
      group.classList.toggle("dimmed", selection.cells.length > 0 && !tally.has(Number(group.dataset.cluster)));
    }
  }

  function goTo(row) {
    if (!row) return;
    row.focus();
    selectAssembly(Number(row.dataset.assembly));
  }

  function build() {
    const table = byId("assemblies");
    [body, columns] = [table.tBodies[0], listColumns()];
    for (const { title, className = "", falls = false } of columns) {
      add(table.tHead.rows[0], "th", { scope: "col", className, textContent: title }).toggleAttribute(
        "data-falls",
        falls,
      );
    }
    for (let assembly = 1; assembly <= k; assembly++) addRow(assembly);
    makeSortable(table, (row, column) => columns[column].key(Number(row.dataset.assembly)));
    const toggle = ({ target }) => toggleAssembly(Number(target.closest("tr").dataset.assembly));
    body.addEventListener("click", toggle);
    onKeys(body, {
      Enter: toggle,
      " ": toggle,
      Home: () => goTo(body.firstChild),
      End: () => goTo(body.lastChild),
      ArrowUp: ({ target }) => goTo(target.previousSibling),
      ArrowDown: ({ target }) => goTo(target.nextSibling),
    });
    for (const group of document.querySelectorAll("[data-cluster]")) {
      group.addEventListener("click", () => toggleAssembly(Number(group.dataset.cluster)));
    }
    views.push({ layOut() {}, show });
  }

  return { build };
})();
