// Small figures: curves on two axes, and scalp maps. Python says what they show.

const BLUE_TO_RED = [[5, 48, 97], [67, 147, 195], [247, 247, 247], [214, 96, 77], [103, 0, 31]];

/** `box.show({title, x, xLabel, yLabel, curves: [{label, style, ys}], window, yRange})`. */
function curvePlot(name, onWindow) {
  let spec = null, timeAt = null, dragged = null;
  const box = sheet(name, (pen, width, height) => {
    if (!spec) return;
    const colours = { before: ORANGE, after: pen.blue, difference: GREEN };
    const [left, right, top, bottom] = [40, width - 10, 22, height - (spec.xLabel ? 32 : 18)];
    const values = spec.curves.flatMap((curve) => curve.ys.flat());
    const [least, most] = spec.yRange ??
      [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
    const spare = 0.06 * (most - least) || 1, [first, last] = [spec.x[0], spec.x.at(-1)];
    const x = (value) => left + (value - first) / (last - first || 1) * (right - left);
    const y = (value) => bottom - (value - least + spare) / (most - least + 2 * spare) * (bottom - top);
    timeAt = (pixel) => first + (pixel - left) / (right - left) * (last - first);
    const window = dragged ?? spec.window;
    if (window) shade(pen, Math.max(x(window[0]), left), top, Math.min(x(window[1]), right), bottom, GREY + "26");
    for (const tick of ticksOf(first, last, (right - left) / 60)) {
      rule(pen, x(tick), top, x(tick), bottom, GREY + (tick ? "22" : "88"));
      write(pen, tick, x(tick), bottom + 9, "center", GREY);
    }
    for (const tick of ticksOf(least - spare, most + spare, Math.max((bottom - top) / 28, 4))) {
      rule(pen, left, y(tick), right, y(tick), GREY + (tick ? "22" : "88"));
      write(pen, tick, left - 4, y(tick), "right", GREY);
    }
    write(pen, spec.xLabel ?? "", (left + right) / 2, height - 8, "center", GREY);
    pen.font = `bold 11px ${FONT}`;
    write(pen, `${spec.title} (${spec.yLabel})`, 4, 9);
    pen.font = `11px ${FONT}`;
    let end = right;
    for (const { label, style } of spec.curves.toReversed().filter((curve) => curve.label)) {
      write(pen, label, end, 9, "right");
      end -= pen.measureText(label).width + 20;
      pen.setLineDash(style === "difference" ? [4, 2] : []);
      rule(pen, end, 9, end + 16, 9, colours[style], 2);
      end -= 10;
    }
    for (const { style, ys } of spec.curves) {
      pen.setLineDash(style === "difference" ? [5, 3] : []);
      pen.lineWidth = ys.length > 1 || spec.x.length > width ? 1 : 1.7;
      Object.assign(pen, { strokeStyle: colours[style], globalAlpha: ys.length > 1 ? 0.55 : 1 });
      for (const line of ys) {
        pen.beginPath();
        line.forEach((value, i) => pen.lineTo(x(spec.x[i]), y(value)));
        pen.stroke();
      }
    }
  });
  if (onWindow) onDrag(box, (from, to, isFinal) => {
    if (!spec?.window) return;
    const half = (spec.window[1] - spec.window[0]) / 2, at = timeAt(to.x);
    const isClick = Math.abs(to.x - from.x) < 4;
    dragged = isClick ? [at - half, at + half] : [timeAt(from.x), at].sort((a, b) => a - b);
    if (isFinal) onWindow(dragged);
    box.redraw();
  });
  box.show = (shown) => {
    [spec, dragged] = [shown, null];
    box.redraw();
  };
  return box;
}

/** `box.show({image, title, scale, ring}, dots)`: from above, nose up, red for more. */
function scalpPlot(onElectrode) {
  let spec = null, dots = [], places = [];
  const box = sheet("scalp", (pen, width, height) => {
    if (!spec) return;
    const words = spec.title ? 28 : 14, radius = Math.min(width / 2.3, (height - words) / 2.25);
    const [x, y] = [width / 2, (height - words) / 2 + 0.08 * radius];
    if (radius < 5) return;
    write(pen, spec.title ?? "", x, y + radius + 9, "center");
    if (!spec.image) return write(pen, "no positions", x, y, "center", GREY);
    write(pen, spec.scale, x, y + radius + words - 5, "center", GREY);
    pen.save();
    pen.beginPath();
    pen.arc(x, y, radius, 0, 7);
    pen.clip();
    pen.drawImage(imageOf(unpack(spec.image, Uint8Array)), x - radius, y - radius, 2 * radius, 2 * radius);
    pen.restore();
    Object.assign(pen, { strokeStyle: GREY, lineWidth: 1.5 }).stroke();
    pen.beginPath();
    for (const [a, b] of [[-0.16, 0.99], [0, 1.16], [0.16, 0.99]]) pen.lineTo(x + a * radius, y - b * radius);
    pen.stroke();
    for (const side of [-1, 1]) {
      pen.beginPath();
      pen.ellipse(x + side * radius, y, 0.09 * radius, 0.2 * radius, 0, -side * 1.57, side * 1.57);
      pen.stroke();
    }
    places = dots.map(([name, a, b]) => [name, x + a * radius, y - b * radius]);
    for (const [name, a, b] of places) {
      pen.beginPath();
      pen.arc(a, b, name === spec.ring ? 4 : clamp(radius / 55, 0.8, 1.8), 0, 7);
      Object.assign(pen, { fillStyle: "#222", strokeStyle: "#000" })[name === spec.ring ? "stroke" : "fill"]();
    }
  });
  box.onclick = ({ offsetX, offsetY }) => {
    const far = ([, a, b]) => Math.hypot(a - offsetX, b - offsetY);
    if (places.length) onElectrode?.(places.reduce((a, b) => (far(a) < far(b) ? a : b))[0]);
  };
  box.show = (shown, electrodes) => {
    [spec, dots] = [shown, electrodes];
    box.redraw();
  };
  return box;
}

function imageOf(levels) {
  const side = Math.sqrt(levels.length), pixels = new ImageData(side, side);
  levels.forEach((level, i) => {
    const below = Math.min(Math.floor(level / 63.75), 3), share = level / 63.75 - below;
    const mixed = BLUE_TO_RED[below].map((part, c) => part + share * (BLUE_TO_RED[below + 1][c] - part));
    pixels.data.set([...mixed, 255], 4 * i);
  });
  const image = make("canvas", { width: side, height: side });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return image;
}
