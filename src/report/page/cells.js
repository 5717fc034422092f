// ---- Starting the page of cells ----

function layOut() {
  for (const view of views) view.layOut();
  for (const view of views) view.show(true);
}

async function start() {
  if (!window.DecompressionStream) return;
  const isPlaced = Boolean(byId("layer-cells"));
  byId("status").textContent = "Unpacking…";
  const codes = unpackAside(byId("codes"));
  await Promise.all([loadCells(), isPlaced && map.load()]);
  await measured.load();
  if (isPlaced) map.build();
  takeCodes(await codes);
  byId("explorer").hidden = false;
  if (cells.n > 0) [rasterView, tracesView].forEach((view) => view.build());
  if (k > 0) tableView.build();
  if (byId("trials")) trialsView.build();
  for (const view of views) view.layOut();
  select({});
  byId("status").hidden = cells.n === 0;
  byId("show-all").addEventListener("click", () => select({}));
  Object.assign(byId("go-to"), { step: cells.step }).addEventListener("change", ({ target }) => {
    if (target.value && target.reportValidity()) selectCell((target.valueAsNumber - 1) / cells.step);
  });
  onKeys(document, { Escape: () => select({}) });
  let width = byId("explorer").clientWidth;
  new ResizeObserver(() => {
    if (width !== (width = byId("explorer").clientWidth)) requestAnimationFrame(layOut);
  }).observe(byId("explorer"));
  document.body.dataset.ready = true;
}

start();
