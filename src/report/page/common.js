// What the pages share: unpacking their data, the sides of a picture of a volume, and saving.
// Axes are numbered as in the file, from the slowest, and a voxel is an array of three indices.
"use strict";

const MAX_CANVAS_SIDE = 4096;
const EXPORT_SCALE = 3;

const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene")?.textContent ?? "{}");
const { axes } = scene;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// ---- Data ----

// For browsers that lack their own.
function fromBase64(encoded) {
  const text = atob(encoded);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

const packedIn = (element) => (Uint8Array.fromBase64 ?? fromBase64)(element.textContent);

function inflate(packed) {
  const { readable, writable } = new DecompressionStream("deflate");
  const writer = writable.getWriter();
  writer.write(packed);
  writer.close();
  return new Response(readable).arrayBuffer();
}

// The bytes in an element that packer.c wrote.
const unpack = (element) => inflate(packedIn(element));

// The same on another core, if the browser allows that.
function unpackAside(element) {
  const script = `${inflate} onmessage = ({data}) => inflate(data).then((b) => postMessage(b, [b])).finally(close);`;
  return new Promise((resolve, reject) => {
    const [worker, packed] = [new Worker(URL.createObjectURL(new Blob([script]))), packedIn(element)];
    Object.assign(worker, { onmessage: ({ data }) => resolve(data), onerror: reject });
    worker.postMessage(packed, [packed.buffer]);
  }).catch(() => unpack(element));
}

// A large volume comes with only every strides[a]-th voxel along axis a.
async function loadLayer(element) {
  const buffer = await unpack(element);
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

// `copy` gives the figure's svg element as it is to be saved.
function addSaveButtons(parent, name, copy) {
  const source = () => new XMLSerializer().serializeToString(copy());
  const buttons = add(parent, "div", { className: "save" });
  add(buttons, "button", { textContent: "Save SVG" }).addEventListener("click", () =>
    download(`${name}.svg`, new Blob([source()], { type: "image/svg+xml" })),
  );
  add(buttons, "button", { textContent: "Save PNG" }).addEventListener("click", async () => {
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(source())}`;
    await image.decode();
    savePng(`${name}.png`, image.width, image.height, (context) => context.drawImage(image, 0, 0));
  });
}

for (const figure of document.querySelectorAll("figure")) {
  addSaveButtons(figure, `figure-${figure.id}`, () => {
    const copy = figure.querySelector("svg").cloneNode(true);
    for (const group of copy.querySelectorAll(".dimmed")) group.setAttribute("opacity", 0.16);
    return copy;
  });
}

