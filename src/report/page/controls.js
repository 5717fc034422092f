function admitThinning() {
  const thinned = Object.entries({ labels: shownLabels(), "mean image": layers.mean })
    .map(([name, { strides }]) => [name, strides[0] * strides[1] * strides[2]])
    .filter(([, n]) => n > 1)
    .map(([name, n]) => `1 voxel in ${n} of the ${name}`);
  byId("thinned").textContent = thinned.length ? `Showing ${thinned.join(" and ")}.` : "";
}

function refresh() {
  for (const { a, input, output } of sliders) {
    input.value = state.voxel[a];
    output.textContent = `${axes[a].name} = ${state.voxel[a]}`;
  }
  panes.forEach(paint);
  admitThinning();
  describe();
}

// Isolates a cluster, or shows all if it is isolated already or is 0.
function toggle(label) {
  state.isolated = label === state.isolated ? 0 : label;
  for (const group of document.querySelectorAll("[data-cluster]")) {
    const picked = Number(group.dataset.cluster) === state.isolated;
    group.classList.toggle("dimmed", state.isolated > 0 && !picked);
    if (!group.hasAttribute("aria-pressed")) continue;
    group.setAttribute("aria-pressed", picked);
    const list = group.closest(".scroll");
    const [row, frame] = picked ? [group, list].map((e) => e.getBoundingClientRect()) : [];
    if (picked && (row.top < frame.top || row.bottom > frame.bottom)) {
      list.scrollTop += row.top - frame.top - frame.height / 2;
    }
  }
  byId("show-all").hidden = !state.isolated;
  refresh();
}

function pick(group) {
  const label = Number(group.dataset.cluster);
  if (label !== state.isolated) seek(label);
  toggle(label);
}

function saveView() {
  const frame = byId("panes").getBoundingClientRect();
  savePng("slices.png", frame.width, frame.height, (context) => {
    context.fillRect(0, 0, frame.width, frame.height);
    context.imageSmoothingEnabled = false;
    for (const { canvas } of panes) {
      const box = canvas.getBoundingClientRect();
      context.drawImage(canvas, box.left - frame.left, box.top - frame.top, box.width, box.height);
    }
  });
}

// ---- Start ----

function addSlider(a) {
  const label = add(byId("sliders"), "label");
  const output = add(label, "output");
  const { name, length } = axes[a];
  const input = add(label, "input", { type: "range", id: `slice-${name}`, max: length - 1 });
  input.setAttribute("aria-label", `${name} slice`);
  input.addEventListener("input", () => {
    state.voxel[a] = Number(input.value);
    refresh();
  });
  sliders.push({ a, input, output });
}

function buildViewer() {
  const { across, down, normal } = scene;
  addPane(across, down, "1 / 1");
  if (axes[normal].length > 1) {
    addPane(normal, down, "1 / 2");
    addPane(across, normal, "2 / 1");
  }
  if (panes.length > 1) [normal, down, across].forEach(addSlider);
  if (scene.barVoxels > 0) {
    const textContent = `${scene.barLength} ${byId("scene").dataset.units}`;
    const bar = add(panes[0].element, "b", { textContent });
    bar.style.width = `${(100 * scene.barVoxels) / axes[across].length}%`;
  }
  byId("controls").hidden = false;
}

function listen() {
  for (const row of byId("activity").querySelectorAll("[data-cluster]")) {
    row.setAttribute("tabindex", 0);
    row.setAttribute("role", "button");
    row.setAttribute("aria-pressed", false);
    row.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      pick(row);
    });
  }
  for (const group of document.querySelectorAll("[data-cluster]")) {
    group.addEventListener("click", () => pick(group));
  }
  document.addEventListener("keydown", (event) => event.key === "Escape" && toggle(0));
  byId("show-all").addEventListener("click", () => toggle(0));
  byId("opacity").addEventListener("input", refresh);
  byId("smoothed")?.addEventListener("change", refresh);
  byId("save-view").addEventListener("click", saveView);
  window.addEventListener("resize", layOut);
}

async function start() {
  if (!window.DecompressionStream) return;
  byId("status").textContent = "Unpacking the volumes…";
  for (const element of document.querySelectorAll("[id^=layer-]")) {
    layers[element.id.replace("layer-", "")] = await loadLayer(element);
  }
  buildViewer();
  listen();
  layOut();
  refresh();
}

start();
