// ---- The parts of a figure that the script draws, as plot.c does for the others ----

const SVG = "http://www.w3.org/2000/svg";
const [INK, FAINT, PALE] = ["#1f2430", "#5d6573", "#b4b9c4"];
const GAP_STEPS = 8; // a line breaks where its times jump by so many usual steps

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const css = (colour) => `#${colour.toString(16).padStart(6, "0")}`;
const grouped = new Intl.NumberFormat("en").format;
const counted = (n, noun, nouns = `${noun}s`) => `${grouped(n)} ${n === 1 ? noun : nouns}`;
const fixed = (value) => (value === null ? "–" : value.toFixed(2));
const shortened = (name, most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name);

function rounded(value, digits = 2) {
  if (value === null) return "–";
  const near = Number(value.toPrecision(digits));
  return near !== 0 && Math.abs(near) < 0.001 ? near.toExponential() : String(near);
}

function draw(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

const write = (parent, x, y, anchor, text, fill = INK) =>
  draw(parent, "text", { x, y, "text-anchor": anchor, fill }, text);
const box = (parent, x, y, width, height, fill, more) => draw(parent, "rect", { x, y, width, height, fill, ...more });
const stroke = (parent, d, colour = FAINT, width = 1) =>
  draw(parent, "path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-linejoin": "round" });

// Cut to fit, and whole under the pointer.
function writeName(parent, x, y, anchor, name, most) {
  const text = write(parent, x, y, anchor, shortened(name, most));
  draw(text, "title", {}, name);
  return text;
}

function chip(parent, assembly, x, y) {
  const colour = scene.colours[assembly];
  box(parent, x - 16, y - 8, 32, 16, css(colour), { rx: 4 });
  write(parent, x, y + 4, "middle", assembly, inkOn(colour)).setAttribute("font-weight", "bold");
}

function inkOn(colour) {
  const light = 0.3 * (colour >> 16) + 0.59 * ((colour >> 8) & 255) + 0.11 * (colour & 255);
  return light > 110 ? "#000" : "#fff";
}

// Empties an svg element, and gives it a size.
function begin(svg, width, height) {
  svg.replaceChildren();
  const font = { "font-family": "Helvetica, Arial, Lato, sans-serif", "font-size": 12 };
  for (const [name, value] of Object.entries({ width, height, ...font })) svg.setAttribute(name, value);
}

// Maps values from `from` to `to` onto pixels from `start` to `end`.
function scale(from, to, start, end) {
  const slope = to > from ? (end - start) / (to - from) : 0;
  const place = (value) => (slope ? start + slope * (value - from) : (start + end) / 2);
  return Object.assign(place, { from, to, start, end, inverse: (pixel) => from + (pixel - start) / slope });
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : [0, 0];
}

// Round values, at least `room` pixels apart.
function ticks({ from, to, start, end }, room, least = 0) {
  const wanted = Math.max(((to - from) * room) / Math.abs(end - start), least);
  const power = 10 ** Math.floor(Math.log10(wanted));
  const step = [1, 2, 5, 10].map((lead) => lead * power).find((size) => size >= wanted);
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1 || 0;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(14)));
}

function bottomAxis(parent, x, y, room = 56) {
  stroke(parent, `M${x.start} ${y}H${x.end}`);
  for (const value of ticks(x, Math.max(room, 9 * String(Math.round(x.to)).length))) {
    stroke(parent, `M${x(value)} ${y}v4`);
    write(parent, x(value), y + 16, "middle", value);
  }
}

function leftAxis(parent, x, y, room, least) {
  stroke(parent, `M${x} ${y.start}V${y.end}`);
  for (const value of ticks(y, room, least)) {
    stroke(parent, `M${x} ${y(value)}h-4`);
    write(parent, x - 7, y(value) + 4, "end", value >= 1000 ? grouped(value) : value);
  }
}

// The first of some rising times that is at least `time`.
function indexAt(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The path of the points within x. A smooth one bends through them (Catmull and Rom).
function line(times, values, x, y, smooth = false) {
  const gap = (GAP_STEPS * (times.at(-1) - times[0])) / times.length;
  const [first, end] = [indexAt(times, x.from), indexAt(times, x.to + gap * 1e-9)];
  const joins = (i) => i > first && i < end && values[i - 1] !== null && times[i] - times[i - 1] <= gap;
  const point = (time, value) => `${x(time).toFixed(1)},${y(value).toFixed(1)}`;
  const slope = (i) => (joins(i) && joins(i + 1) ? (values[i + 1] - values[i - 1]) / 6 : 0);
  const bends = smooth && x.end - x.start > 2 * (end - first);
  let path = "";
  for (let i = first; i < end; i++) {
    if (values[i] === null) continue;
    const third = (times[i] - times[i - 1]) / 3;
    path += !joins(i)
      ? "M"
      : !bends
        ? "L"
        : `C${point(times[i - 1] + third, values[i - 1] + slope(i - 1))} ${point(times[i] - third, values[i] - slope(i))} `;
    path += point(times[i], values[i]);
  }
  return path;
}

// The same for points that crowd: the lowest and the highest in each column of pixels. NaN breaks it.
function denseLine(times, values, x, y) {
  const [keptTimes, kept] = [[], []];
  const [pixel, last] = [(x.to - x.from) / (x.end - x.start), indexAt(times, x.to)];
  for (let i = indexAt(times, x.from), end = i; i < last; i = end) {
    let [low, high] = [i, i];
    for (; end < last && times[end] - times[i] <= pixel; end++) {
      if (values[end] < values[low] || Number.isNaN(values[low])) low = end;
      if (values[end] > values[high] || Number.isNaN(values[high])) high = end;
    }
    for (const at of new Set([Math.min(low, high), Math.max(low, high)])) {
      keptTimes.push(times[at]);
      kept.push(Number.isNaN(values[at]) ? null : values[at]);
    }
  }
  return line(keptTimes, kept, x, y);
}

// Has an element answer the mouse and the keyboard as a button does.
function makeButton(element, label, act) {
  for (const [name, value] of Object.entries({ tabindex: 0, role: "button", "aria-label": label })) {
    element.setAttribute(name, value);
  }
  element.addEventListener("click", act);
  onKeys(element, { Enter: act, " ": act });
}

function onKeys(element, actions) {
  element.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key](event);
  });
}

// Calls `move` as the pointer is dragged and `end` when it is let go, with the events at both ends.
function onDrag(element, move, end) {
  const STILL = 3; // pixels
  let [start, moved] = [null, false];
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    [start, moved] = [event, false];
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    if (!start) return;
    moved ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > STILL;
    if (moved) move(start, event);
  });
  element.addEventListener("pointerup", (event) => {
    if (start) end(start, event, moved);
    start = null;
  });
  element.addEventListener("pointercancel", () => (start = null));
}

// A copy of an svg element on white, to be saved.
function onWhite(svg) {
  const copy = svg.cloneNode(true);
  copy.prepend(box(copy, 0, 0, "100%", "100%", "#fff"));
  return copy;
}
