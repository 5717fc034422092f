// ---- Tables that sort ----

// Makes each heading a button. A column sorts upwards first, unless its heading has data-falls.
// `key` gives the number in a row's column, or null, which comes last either way.
function makeSortable(table, key) {
  const [headings, body] = [[...table.tHead.rows[0].cells], table.tBodies[0]];
  const rows = [...body.rows];
  const sortBy = (heading, column) => {
    const was = heading.getAttribute("aria-sort");
    const falls = was ? was === "ascending" : "falls" in heading.dataset;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", falls ? "descending" : "ascending");
    const keyed = rows.map((row) => [key(row, column), row]);
    keyed.sort(([a], [b]) => (a === null) - (b === null) || (a - b) * (falls ? -1 : 1));
    body.append(...keyed.map(([, row]) => row));
  };
  headings.forEach((heading, column) => {
    const { textContent } = heading;
    heading.replaceChildren();
    add(heading, "button", { textContent }).addEventListener("click", () => sortBy(heading, column));
  });
  headings[0].setAttribute("aria-sort", "ascending");
}
