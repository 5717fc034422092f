// The slice viewer, the isolating of a cluster, and the saving of figures.
// Axes are numbered as in the file, from the slowest, and a voxel is an array of three indices.
"use strict";

const MAX_CANVAS_SIDE = 4096;
const MAX_VIEW_HEIGHT = 520;
const PANE_GAP = 8; // as in page.css
const THINNEST_PANE = 4;
const LONE_ROW = 40; // the height of a recording that is one row of voxels
const EXPORT_SCALE = 3;

const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent);
const { axes } = scene;
const layers = {};
const panes = [];
const sliders = [];
const state = { voxel: axes.map((axis) => Math.floor(axis.length / 2)), isolated: 0 };

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// ---- Volumes ----

// A large volume comes with only every strides[a]-th voxel along axis a.
async function loadLayer(element) {
  const text = atob(element.textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const strides = JSON.parse(element.dataset.strides);
  const counts = axes.map((axis, a) => Math.ceil(axis.length / strides[a]));
  const steps = [counts[1] * counts[2], counts[2], 1];
  return {
    values: element.dataset.bytes === "2" ? new Uint16Array(buffer) : new Uint8Array(buffer),
    strides,
    counts,
    steps,
    offset: (a, index) => Math.floor(index / strides[a]) * steps[a],
  };
}

const shownLabels = () => (byId("smoothed")?.checked ? layers.smooth : layers.labels);

function labelAt(voxel) {
  const labels = shownLabels();
  return labels.values[voxel.reduce((sum, index, a) => sum + labels.offset(a, index), 0)];
}

// Moves to the slices that hold most of a cluster, since a small one may miss those on show.
function seek(label) {
  const { values, counts, strides } = shownLabels();
  const tallies = counts.map((count) => new Uint32Array(count));
  for (let i = 0, at = 0; i < counts[0]; i++) {
    for (let j = 0; j < counts[1]; j++) {
      for (let k = 0; k < counts[2]; k++, at++) {
        if (values[at] !== label) continue;
        tallies[0][i]++;
        tallies[1][j]++;
        tallies[2][k]++;
      }
    }
  }
  tallies.forEach((tally, a) => {
    const best = tally.reduce((most, count, i) => (count > tally[most] ? i : most), 0);
    const current = Math.floor(state.voxel[a] / strides[a]);
    if (4 * tally[current] < tally[best]) state.voxel[a] = best * strides[a];
  });
}

// ---- Panes ----

// One side of a pane, which converts between indices and shares of the way along it.
function side(a, reversed) {
  const { length } = axes[a];
  const flip = (share) => (reversed ? 1 - share : share);
  return {
    axis: a,
    pixels: Math.min(length, MAX_CANVAS_SIDE),
    index: (share) => Math.max(0, Math.min(length - 1, Math.floor(flip(share) * length))),
    share: (index) => flip((index + 0.5) / length),
  };
}

function voxelUnder(pane, event) {
  const box = pane.canvas.getBoundingClientRect();
  const voxel = [...state.voxel];
  voxel[pane.across.axis] = pane.across.index((event.clientX - box.left) / box.width);
  voxel[pane.down.axis] = pane.down.index((event.clientY - box.top) / box.height);
  return voxel;
}

function addPane(across, down, gridArea) {
  const normal = 3 - across - down;
  const element = add(byId("panes"), "div", { className: "pane", id: `pane-${axes[normal].name}` });
  const pane = {
    element,
    normal,
    across: side(across, axes[across].leftward),
    down: side(down, axes[down].upward),
    guides: [add(element, "i"), add(element, "i")],
  };
  pane.canvas = add(element, "canvas", { width: pane.across.pixels, height: pane.down.pixels });
  element.style.gridArea = gridArea;
  element.addEventListener("mousemove", (event) => describe(voxelUnder(pane, event)));
  element.addEventListener("mouseleave", () => describe());
  element.addEventListener("click", (event) => {
    state.voxel = voxelUnder(pane, event);
    toggle(labelAt(state.voxel));
  });
  panes.push(pane);
}

// All panes share one scale, so the volume keeps its true proportions.
function layOut() {
  const extent = (a) => axes[a].length * axes[a].spacing;
  const [depth, gap] = panes.length > 1 ? [extent(scene.normal), PANE_GAP] : [0, 0];
  const scale = Math.min(
    (byId("screen").clientWidth - gap) / (extent(scene.across) + depth),
    (MAX_VIEW_HEIGHT - gap) / (extent(scene.down) + depth),
  );
  const size = (a) => Math.max(extent(a) * scale, axes[a].length > 1 ? THINNEST_PANE : LONE_ROW);
  for (const { element, across, down } of panes) {
    element.style.width = `${size(across.axis)}px`;
    element.style.height = `${size(down.axis)}px`;
  }
}

function paint(pane) {
  const { canvas, across, down, normal } = pane;
  const offsets = (layer, { axis, pixels, index }) =>
    Int32Array.from({ length: pixels }, (_, i) => layer.offset(axis, index((i + 0.5) / pixels)));
  const [mean, labels] = [layers.mean, shownLabels()].map((layer) => ({
    values: layer.values.subarray(layer.offset(normal, state.voxel[normal])),
    columns: offsets(layer, across),
    rows: offsets(layer, down),
  }));
  const opacity = byId("opacity").value / 100;
  const image = new ImageData(canvas.width, canvas.height);
  const pixels = image.data.fill(255);
  for (let y = 0, at = 0; y < canvas.height; y++) {
    for (let x = 0; x < canvas.width; x++, at += 4) {
      const grey = mean.values[mean.rows[y] + mean.columns[x]];
      const label = labels.values[labels.rows[y] + labels.columns[x]];
      const picked = label > 0 && label === state.isolated;
      const share = picked ? Math.sqrt(opacity) : label > 0 && !state.isolated ? opacity : 0;
      const under = (1 - share) * grey * (state.isolated && !picked ? 1 - 0.4 * opacity : 1);
      const colour = scene.colours[label];
      pixels[at] = under + share * (colour >> 16);
      pixels[at + 1] = under + share * ((colour >> 8) & 255);
      pixels[at + 2] = under + share * (colour & 255);
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  if (panes.length === 1) return;
  const percent = ({ axis, share }) => `${100 * share(state.voxel[axis])}%`;
  pane.guides[0].style.cssText = `top: 0; bottom: 0; width: 1px; left: ${percent(across)}`;
  pane.guides[1].style.cssText = `left: 0; right: 0; height: 1px; top: ${percent(down)}`;
}

// ---- State ----

function describe(voxel) {
  const label = voxel ? labelAt(voxel) : state.isolated;
  const size = scene.sizes[label];
  const share = (100 * size) / scene.sizes.reduce((sum, n) => sum + n);
  const cluster = `Cluster ${label}: ${size.toLocaleString("en")} voxels, ${+share.toPrecision(3)}%`;
  const parts = (voxel ?? []).flatMap((at, a) => (axes[a].length > 1 ? `${axes[a].name} = ${at}` : []));
  parts.sort();
  if (label > 0) parts.push(cluster);
  else parts.push(voxel ? "No cluster" : "Click a cluster, here or in any figure, to isolate it.");
  byId("status").textContent = parts.join(" · ");
}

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

// ---- Saving ----

function download(name, blob) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(blob);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function savePng(name, width, height, draw) {
  const scale = Math.min(EXPORT_SCALE, 16000 / height);
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: width * scale, height: height * scale });
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  draw(context);
  canvas.toBlob((blob) => download(name, blob));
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

function addSaveButtons(figure) {
  const svg = figure.querySelector("svg");
  const source = () => {
    const copy = svg.cloneNode(true);
    for (const group of copy.querySelectorAll(".dimmed")) group.setAttribute("opacity", 0.16);
    return new XMLSerializer().serializeToString(copy);
  };
  const buttons = add(figure, "div", { className: "save" });
  add(buttons, "button", { textContent: "Save SVG" }).addEventListener("click", () =>
    download(`figure-${figure.id}.svg`, new Blob([source()], { type: "image/svg+xml" })),
  );
  add(buttons, "button", { textContent: "Save PNG" }).addEventListener("click", async () => {
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(source())}`;
    await image.decode();
    savePng(`figure-${figure.id}.png`, image.width, image.height, (context) =>
      context.drawImage(image, 0, 0),
    );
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
  document.querySelectorAll("figure").forEach(addSaveButtons);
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
