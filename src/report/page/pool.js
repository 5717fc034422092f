// ---- The page of pooled recordings: an assembly that is chosen stands out in every figure ----

let chosen = null;

function choose(assembly) {
  chosen = assembly === chosen ? null : assembly;
  for (const group of document.querySelectorAll("[data-cluster]")) {
    const isChosen = group.dataset.cluster === chosen;
    if (group.matches("tr")) group.setAttribute("aria-selected", isChosen);
    else group.classList.toggle("dimmed", chosen !== null && !isChosen);
  }
}

for (const group of document.querySelectorAll("[data-cluster]")) {
  const act = () => choose(group.dataset.cluster);
  if (group.matches("tr")) onKeys(Object.assign(group, { tabIndex: 0 }), { Enter: act, " ": act });
  group.addEventListener("click", act);
}
onKeys(document, { Escape: () => choose(null) });
if (byId("assemblies")) makeSortable(byId("assemblies"), (row, column) => JSON.parse(row.cells[column].dataset.key));
