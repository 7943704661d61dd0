// What the desk's parts share. board.py joins the files of this folder into one module.

const GREY = "#808080", ORANGE = "#e69f00", GREEN = "#009e73", RED = "#d55e00";
const KIND_COLOURS = {
  blink: "#3d9bd9", gaze: "#8a7be0", pop: "#d55e00", movement: "#b8962e", muscle: "#009e73",
  heart: "#d9548f", "brain?": "#8c8c8c",
};
const OTHER_COLOURS = ["#00a5b5", "#a6761d", "#b162c9", "#7a9a2b"];
const SIGNS = { correct: "✓", annotate: "✕", leave: "○" };
const DONE = { correct: "corrected", annotate: "marked bad", leave: "left in" };
const FONT = "system-ui, sans-serif";

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

function colourOf(kind) {
  const sum = [...kind].reduce((total, letter) => total + letter.codePointAt(0), 0);
  return Object.hasOwn(KIND_COLOURS, kind) ? KIND_COLOURS[kind] : OTHER_COLOURS[sum % 4];
}

/** An element. Strings among the children stay text, whatever a user's file put in them. */
function make(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = Object.assign(document.createElement(name || "div"), properties);
  element.classList.add(...classes);
  element.append(...children);
  return element;
}

const button = (label, title, onclick) => make("button", { title, onclick }, label);

function fillSelect(select, options, chosen) {
  select.replaceChildren(...options.map(([value, label]) => make("option", { value }, label)));
  select.value = chosen ?? select.value;
}

function unpack(text, Type) {
  if (Uint8Array.fromBase64) return new Type(Uint8Array.fromBase64(text).buffer);
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

/** A canvas that fills its box, and calls `draw(pen, width, height)` once a frame at most. */
function sheet(name, draw) {
  const canvas = make("canvas"), box = make(`.sheet.${name}`, {}, canvas);
  let waiting = false;
  box.redraw = () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      const { clientWidth: width, clientHeight: height } = box, dots = devicePixelRatio;
      if (!width || !height) return;
      const size = [Math.round(width * dots), Math.round(height * dots)];
      if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
      const pen = canvas.getContext("2d");
      pen.reset();
      pen.scale(dots, dots);
      pen.ink = getComputedStyle(box).color;
      pen.blue = isLight(pen.ink) ? "#6cbcf0" : "#125f94";
      pen.font = `11px ${FONT}`;
      pen.textBaseline = "middle";
      draw(pen, width, height);
    });
  };
  new ResizeObserver(box.redraw).observe(box);
  return box;
}

const isLight = (colour) => colour.match(/[\d.]+/g).slice(0, 3).some((part) => part > 160);

function write(pen, text, x, y, align = "left", colour = pen.ink) {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function rule(pen, x0, y0, x1, y1, colour, width = 1) {
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function shade(pen, x0, y0, x1, y1, fill) {
  pen.fillStyle = fill;
  pen.fillRect(x0, y0, x1 - x0, y1 - y0);
}

/** The least of 1, 2, 5, 10, 20... that is as large as `rough`. */
function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return [1, 2, 5, 10].find((step) => step * decade >= rough) * decade;
}

function ticksOf(low, high, count) {
  const step = roundStep(Math.max(high - low, 1e-9) / Math.max(count, 1)), ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(+(n * step).toPrecision(10));
  return ticks;
}

/** Calls `moved(from, to, isFinal, event)` with points in the box while the mouse is down. */
function onDrag(box, moved) {
  box.addEventListener("pointerdown", (down) => {
    if (down.button) return;
    const corner = box.getBoundingClientRect();
    const place = (event) => ({ x: event.clientX - corner.left, y: event.clientY - corner.top });
    box.setPointerCapture(down.pointerId);
    box.onpointermove = (event) => moved(place(down), place(event), false, down);
    box.onpointerup = (event) => {
      box.onpointermove = box.onpointerup = null;
      moved(place(down), place(event), true, down);
    };
  });
}
