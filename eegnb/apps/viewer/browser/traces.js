// The page of traces, with its findings, bad stretches and events.

const ROW_PX = 19, TIGHTEST_ROW_PX = 15;  // all channels are shown at once if they fit this tightly
const TAG_PX = 15, TAGS_PX = 3 * TAG_PX, AXIS_PX = 20;  // three lanes of findings above the traces
const MOST_HEADROOM = 0.22;  // of the height, above the first row, for a blink to rise into
const BUTTERFLY_HEADROOM = 12;  // in rows; on one axis, a large artifact squeezes no other channel
const USUAL_CAP = 32;  // a larger cap shows this many, if they fit tightly
const MOST_EVENT_LABELS = 40;

function tracesPart(desk) {
  let frame = null;  // where things were last drawn
  const box = sheet("traces", (pen, width, height) => {
    if (!desk.recording) return;
    frame = box.frame = layOut(pen, width, height);
    drawGrid(pen, height);
    pen.save();
    pen.beginPath();
    pen.rect(frame.left, 0, frame.right - frame.left, frame.bottom);
    pen.clip();
    drawStretches(pen);
    if (desk.page) pen.drawImage(curvesLayer(pen), 0, 0, width, height);
    drawTags(pen);
    pen.restore();
    drawNames(pen, height);
    desk.painted();
  });

  function layOut(pen, width, height) {
    const { channels } = desk.recording, { view } = desk;
    const widest = Math.max(...channels.map(({ name }) => pen.measureText(name.slice(0, 14)).width));
    const [left, right, bottom] = [Math.max(widest + 24, 46), width - 12, height - AXIS_PX];
    const all = channels.map((channel, index) => ({ ...channel, index }));
    const pinned = all.filter((one) => one.pinned), free = all.filter((one) => !one.pinned);
    const room = 0.9 * (bottom - TAGS_PX), holdsCap = USUAL_CAP * TIGHTEST_ROW_PX <= room;
    const fit = Math.max(Math.floor(room / ROW_PX), holdsCap * USUAL_CAP) - pinned.length;
    const showsAll = view.all || view.butterfly || all.length * TIGHTEST_ROW_PX <= room;
    const count = showsAll ? free.length : clamp(fit, 4, free.length);
    view.first = clamp(view.first, 0, free.length - count);
    let rows = free.slice(view.first, view.first + count).map((one, at) => ({ ...one, at }));
    let units = count;
    if (view.butterfly) {  // on one axis, with room for what a blink needs
      units = 5;
      rows = rows.filter((one) => one.type === "eeg" && !one.bad).map((one) => ({ ...one, at: 2.3 }));
    }
    rows.push(...pinned.map((one, at) => ({ ...one, at: units + at + 0.4 })));
    units += pinned.length && pinned.length + 0.4;

    // Leave the outer rows the room that this page's traces need, so that none is cut off.
    let [above, below] = [view.butterfly ? 0 : Math.min(tallUv() / view.gainUv, 0.09 * units), 0.7];
    for (const row of rows) for (const curve of desk.page?.curves ?? []) {
      const [low, high] = curve.ranges[row.index].map((uv) => uv / unitOf(row));
      above = Math.max(above, high - row.at);
      below = Math.max(below, row.at - low - units + 1);
    }
    const most = view.butterfly ? BUTTERFLY_HEADROOM : Math.max(MOST_HEADROOM * units, 3);
    [above, below] = [above, below].map((n) => clamp(n, 0.7, most));
    const rowPx = (bottom - TAGS_PX) / (units - 1 + above + below);
    for (const row of rows) row.y = TAGS_PX + (above + row.at) * rowPx;
    const x = (time) => left + (time - view.start) / view.width * (right - left);
    const time = (pixel) => view.start + (pixel - left) / (right - left) * view.width;
    return { left, right, bottom, rows, rowPx, count, free, x, time };
  }

  /** A usual blink's height. Room for it on every page keeps the rows from moving. */
  function tallUv() {
    const sizes = [...desk.rows.values()].filter((one) => one.kind === "blink").map((one) => one.sizeUv);
    return sizes.sort((a, b) => a - b)[Math.floor(0.8 * sizes.length)] ?? 0;
  }

  const isVoltage = (row) => ["eeg", "eog"].includes(row.type);

  /** What one row's height stands for: the gain, or a channel's own range if it is no EEG. */
  function unitOf(row) {
    if (isVoltage(row)) return desk.view.gainUv;
    const [low, high] = desk.page.curves.at(-1).ranges[row.index];
    return 0.8 * (high - low) || 1;
  }

  function drawGrid(pen, height) {
    const { start, width } = desk.view;
    for (const tick of ticksOf(start, start + width, (frame.right - frame.left) / 55)) {
      rule(pen, frame.x(tick), TAG_PX, frame.x(tick), frame.bottom + 3, GREY + "30");
      if (frame.x(tick) > frame.left + 8) write(pen, tick, frame.x(tick), height - 9, "center", GREY);
    }
    write(pen, "Time (s)", 2, height - 9, "left", GREY);
  }

  const onPage = (start, stop) => stop >= desk.view.start && start <= desk.view.start + desk.view.width;
  const eventsOnPage = () => desk.shown.filter((one) => !one.lasts && onPage(one.start, one.stop));

  function drawStretches(pen) {
    const { x, bottom } = frame;
    const bad = desk.page?.bad ?? [];
    for (const [start, stop] of bad) {
      shade(pen, x(start), TAG_PX, Math.max(x(stop), x(start) + 1), bottom, hatching(pen));
    }
    for (const one of eventsOnPage()) {
      const isChosen = one.id === desk.chosen, [x0, x1] = [x(one.start), x(one.stop)];
      const share = (one.stop - one.start) / desk.view.width;  // what is long would tint all else
      const strength = isChosen ? (share < 1 ? "30" : "10") : share < 0.4 ? "14" : "00";
      shade(pen, x0, TAG_PX, Math.max(x1, x0 + 1), bottom, colourOf(one.kind) + strength);
      if (isChosen) for (const edge of [x0, x1]) rule(pen, edge, 0, edge, bottom, colourOf(one.kind), 1.5);
    }
    if (desk.span) {
      shade(pen, x(desk.span[0]), 0, x(desk.span[1]), bottom, GREY + "40");
      for (const edge of desk.span) rule(pen, x(edge), 0, x(edge), bottom, pen.ink);
    }
    const events = desk.recording.events.flatMap(({ name, times }) =>
      times.filter((time) => onPage(time, time)).map((time) => [time, name]));
    if (events.length <= MOST_EVENT_LABELS) {
      let free = -Infinity;
      pen.setLineDash([3, 3]);
      for (const [time, name] of events.sort((a, b) => a[0] - b[0])) {
        rule(pen, x(time), TAG_PX, x(time), bottom, "#b5659acc");
        if (x(time) < free) continue;
        write(pen, name.slice(0, 24), x(time) + 3, TAGS_PX + 8, "left", "#b5659a");
        free = x(time) + pen.measureText(name.slice(0, 24)).width + 4;
      }
      pen.setLineDash([]);
    }
    for (const [start, stop, text] of bad) {
      const from = Math.max(x(start), frame.left) + 3;
      if (pen.measureText(text).width < x(stop) - from) write(pen, text, from, bottom - 8, "left", RED);
    }
  }

  function hatching(pen) {
    const tile = make("canvas", { width: 12, height: 12 }), own = tile.getContext("2d");
    shade(own, 0, 0, 12, 12, RED + "12");
    rule(own, 0, 12, 12, 0, RED + "44");
    return pen.createPattern(tile, "repeat");
  }

  // The curves take most of a repaint, and a drag or a verdict on another page leaves them as they are.
  const layer = make("canvas");
  let drawn = [];
  function curvesLayer({ canvas: { width, height }, ink, blue }) {
    const { page, view } = desk;
    const looks = [width, height, ink, blue, view, frame.left, frame.rows, frame.rowPx, desk.outdated, page.first, page.step];
    const wanted = [JSON.stringify(looks), ...page.curves.flatMap(({ style, text, scales }) => [style, text, `${scales}`])];
    if (wanted.length !== drawn.length || wanted.some((part, i) => part !== drawn[i])) {
      const pen = Object.assign(layer, { width, height }).getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      drawCurves(Object.assign(pen, { ink, blue }));
      drawn = wanted;
    }
    return layer;
  }

  function drawCurves(pen) {
    const { page, view } = desk;
    // Until a far page arrives, the last one stays where it was, pale.
    const isElsewhere = page.stop < view.start + view.width / 20 || page.start > view.start + view.width * 0.95;
    const x = (time) => frame.x(isElsewhere ? time - page.start + view.start : time);
    const [x0, step] = [x(page.first), x(page.first + page.step) - x(page.first)];
    const top = page.curves.at(-1);
    pen.lineWidth = 1 / Math.max(devicePixelRatio / 1.5, 1);  // a wider line draws ten times slower
    pen.globalAlpha = (view.butterfly ? 0.6 : 1) * (isElsewhere ? 0.15 : desk.outdated ? 0.55 : 1);
    for (const curve of page.curves) for (const row of frame.rows) {
      const perUv = frame.rowPx / unitOf(row), offset = row.index * page.count;
      const [own, other] = [curve, top].map(({ scales }) => scales[row.index] * perUv);
      const colour = { before: ORANGE, removed: GREEN }[curve.style] ?? (row.pinned ? pen.ink : pen.blue);
      // What was not changed is drawn once, or orange would tint all of it.
      const differs = (i) => Math.abs(curve.values[i] * own - top.values[i] * other) > 0.4;
      let isDown = false;
      pen.beginPath();
      for (let i = 0, at = offset; i < page.count; i++, at++) {
        const isDrawn = curve === top || differs(at) || differs(at + 1) || differs(at - 1);
        if (isDrawn) pen[isDown ? "lineTo" : "moveTo"](x0 + i * step, row.y - curve.values[at] * own);
        isDown = isDrawn;
      }
      pen.strokeStyle = row.bad ? GREY + "99" : colour;
      pen.stroke();
    }
  }

  /** Each finding takes the first free lane, or else the one that is free soonest. */
  function drawTags(pen) {
    const ends = Array(TAGS_PX / TAG_PX).fill(-Infinity);
    frame.tags = eventsOnPage().sort((a, b) => a.start - b.start).map((one) => {
      const x0 = Math.max(frame.x(one.start), frame.left), text = `${SIGNS[one.action]} ${one.kind}`;
      const needed = pen.measureText(text).width + 8, own = Math.max(frame.x(one.stop), x0 + 2);
      const fits = needed <= own - x0 || one.id === desk.chosen || desk.view.width <= 20;
      const x1 = Math.max(own, fits ? x0 + needed : 0), free = ends.findIndex((end) => end <= x0 + 1);
      const lane = free < 0 ? ends.indexOf(Math.min(...ends)) : free;
      ends[lane] = Math.max(ends[lane], x1);
      return { one, x0, x1, y: lane * TAG_PX, text: fits ? text : "" };
    }).sort((a, b) => (a.one.id === desk.chosen) - (b.one.id === desk.chosen) || a.x0 - b.x0);
    for (const { one, x0, x1, y, text } of frame.tags) {
      shade(pen, x0, y, x1, y + TAG_PX - 1, colourOf(one.kind));
      rule(pen, x0, y, x0, y + TAG_PX - 1, "#fff8");
      write(pen, text, x0 + 4, y + TAG_PX / 2, "left", "#000");
    }
  }

  function drawNames(pen, height) {
    const { view } = desk, named = desk.rows.get(desk.chosen)?.channels ?? [];
    const every = Math.ceil(8.5 / frame.rowPx), size = clamp(frame.rowPx * every, 9, 12);
    frame.rows.forEach((row, n) => {
      if (!row.pinned && (view.butterfly ? n : n % every)) return;
      const isEeg = view.butterfly && !row.pinned, isNamed = !isEeg && named.includes(row.name);
      const name = isEeg ? "EEG" : row.name.slice(0, 14);
      pen.font = `${isNamed ? "bold " : ""}${size}px ${FONT}`;
      write(pen, row.bad ? `✕ ${name}` : name, frame.left - 5, row.y, "right", row.bad ? RED : pen.ink);
    });
    pen.font = `11px ${FONT}`;
    const barUv = roundStep(view.gainUv * 22 / frame.rowPx), x = frame.right - 3;
    rule(pen, x, frame.bottom - 2, x, frame.bottom - 2 - barUv / view.gainUv * frame.rowPx, pen.ink, 3);
    Object.assign(pen, { textAlign: "right", lineWidth: 4, strokeStyle: desk.paper() });
    pen.strokeText(`${+barUv.toPrecision(3)} µV`, x - 5, frame.bottom - 9);
    write(pen, `${+barUv.toPrecision(3)} µV`, x - 5, frame.bottom - 9, "right");
    if (frame.count < frame.free.length) {  // a scroll bar
      const y = (row) => TAG_PX + row / frame.free.length * (frame.bottom - TAG_PX);
      shade(pen, frame.right + 4, y(0), frame.right + 10, y(frame.free.length), GREY + "22");
      shade(pen, frame.right + 4, y(view.first), frame.right + 10, y(view.first + frame.count), GREY);
    }
  }

  // The time under the pointer, and the nearest channel's voltage there.
  const reading = box.appendChild(make(".reading", { hidden: true }));
  box.addEventListener("pointerleave", () => (reading.hidden = true));
  box.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const { page, view } = desk, time = frame?.time(offsetX), at = page && Math.round((time - page.first) / page.step);
    reading.hidden = !frame?.rows.length || !page || offsetX < frame.left || offsetX > frame.right || at < 0 || at >= page.count;
    if (reading.hidden) return;
    const uv = (curve, { index }) => curve.values[index * page.count + at] * curve.scales[index];
    const far = (row) => Math.abs(row.y - offsetY - view.butterfly * uv(page.curves.at(-1), row) * frame.rowPx / unitOf(row));
    const row = frame.rows.reduce((a, b) => (far(a) < far(b) ? a : b));
    const sizes = [...new Set(page.curves.map((curve) => Math.round(uv(curve, row))))];
    reading.textContent = `${row.name} · ${time.toFixed(2)} s` + (isVoltage(row) ? ` · ${sizes.join(" → ")} µV` : "");
  });

  let startAtPress = null;
  onDrag(box, (from, to, isFinal, press) => {
    if (!frame) return;
    const isClick = Math.abs(to.x - from.x) < 5;
    startAtPress ??= desk.view.start;
    if (from.x > frame.right) {
      const first = Math.round(to.y / frame.bottom * frame.free.length - frame.count / 2);
      desk.look({ first });
    } else if (from.x < frame.left) {
      const row = frame.rows.find(({ y }) => Math.abs(y - to.y) <= Math.min(frame.rowPx / 2, 10));
      if (isFinal && isClick && row?.type === "eeg" && !desk.view.butterfly) desk.send("bad", row.name, !row.bad);
    } else if (press.shiftKey || from.y > frame.bottom) {
      desk.look({ start: startAtPress + frame.time(from.x) - frame.time(to.x) });
    } else if (!isClick) {
      const edges = [from.x, clamp(to.x, frame.left, frame.right)];
      desk.drag(edges.map(frame.time).sort((a, b) => a - b), isFinal);
    } else if (isFinal) {
      const time = frame.time(to.x), slack = frame.time(to.x + 3) - time;
      const here = eventsOnPage().filter((one) => one.start - slack <= time && time <= one.stop + slack);
      here.sort((a, b) => a.stop - a.start - (b.stop - b.start));
      const tag = frame.tags.findLast(({ x0, x1, y }) => x0 <= to.x && to.x <= x1 && y <= to.y && to.y < y + TAG_PX);
      const next = tag?.one ?? here[(here.findIndex((one) => one.id === desk.chosen) + 1) % here.length];
      next ? desk.choose(next.id, false) : desk.drag(null);
    }
    if (isFinal) startAtPress = null;
  });

  box.addEventListener("wheel", (event) => {
    const { view } = desk, sideways = event.deltaX || (event.shiftKey && event.deltaY);
    if (!frame) return;
    if (event.ctrlKey) {
      const at = frame.time(event.offsetX), factor = event.deltaY > 0 ? 1.25 : 0.8;
      desk.look({ width: view.width * factor, start: at - (at - view.start) * factor });
    } else if (Math.abs(sideways) >= Math.abs(event.deltaY)) {
      desk.look({ start: view.start + sideways / 1000 * view.width });
    } else if (desk.hasKeyboard() && frame.count < frame.free.length) {
      desk.look({ first: view.first + Math.sign(event.deltaY) * Math.ceil(Math.abs(event.deltaY) / 40) });
    } else {
      return;  // the notebook scrolls
    }
    event.preventDefault();
  }, { passive: false });
  return box;
}

/** The whole recording: how unruly it is, its bad stretches, and a lane for each kind of finding. */
function overviewPart(desk) {
  let timeAt = null, lanes = [], laneAt = null;
  const box = sheet("overview", (pen, width, height) => {
    const { recording, view } = desk;
    if (!recording) return;
    const [left, right, bottom] = [62, width - 12, height - 13], { start, stop, swings } = recording;
    const x = (time) => left + (time - start) / (stop - start) * (right - left);
    timeAt = (pixel) => start + (pixel - left) / (right - left) * (stop - start);
    const events = desk.shown.filter((one) => !one.lasts);
    lanes = [...new Set(events.map((one) => one.kind))].sort();
    const lanePx = Math.min(10, (bottom - 14) / lanes.length), top = lanes.length * lanePx;
    laneAt = (pixel) => lanes[Math.floor(pixel / lanePx)];
    shade(pen, left, 0, right, bottom, GREY + "14");
    pen.beginPath();
    pen.moveTo(left, bottom);
    swings.forEach((swing, i) =>
      pen.lineTo(left + (i + 0.5) / swings.length * (right - left), bottom - swing * (bottom - top - 1)));
    pen.lineTo(right, bottom);
    Object.assign(pen, { fillStyle: GREY + "88" }).fill();
    const annotated = [...desk.rows.values()].filter((one) => one.action === "annotate");
    for (const [from, to] of [...recording.bad, ...annotated.map((one) => [one.start, one.stop])]) {
      shade(pen, x(from), top, Math.max(x(to), x(from) + 1), bottom, RED + "66");
    }
    for (const one of events) {
      const y = lanes.indexOf(one.kind) * lanePx, x0 = x(one.start);
      const inset = one.action === "correct" ? 1 : lanePx / 3;  // what stays in is a thin mark
      shade(pen, x0, y + inset, Math.max(x(one.stop), x0 + 1.5), y + lanePx - inset, colourOf(one.kind));
    }
    for (const time of desk.eventTimes()) shade(pen, x(time), bottom - 3, x(time) + 1, bottom, "#b5659a");
    pen.font = `${clamp(lanePx, 7, 10)}px ${FONT}`;
    lanes.forEach((kind, n) => write(pen, kind.slice(0, 11), left - 4, (n + 0.5) * lanePx, "right"));
    pen.font = `10px ${FONT}`;
    for (const tick of ticksOf(start, stop, (right - left) / 70)) {
      write(pen, tick, x(tick), height - 5, "center", GREY);
    }
    const x0 = x(view.start), x1 = Math.max(x(view.start + view.width), x0 + 3);
    shade(pen, x0, 0, x1, bottom, pen.blue + "22");
    Object.assign(pen, { strokeStyle: pen.blue, lineWidth: 1.5 }).strokeRect(x0, 1, x1 - x0, bottom - 1);
  });
  onDrag(box, (from, to, isFinal) => {
    if (!timeAt) return;
    const time = timeAt(to.x), far = (one) => Math.max(one.start - time, time - one.stop);
    const near = desk.shown.filter((one) =>
      !one.lasts && one.kind === laneAt(to.y) && far(one) < timeAt(to.x + 3) - time);
    if (isFinal && Math.abs(to.x - from.x) < 4 && near.length) {
      desk.choose(near.reduce((a, b) => (far(a) < far(b) ? a : b)).id);
    } else {
      desk.look({ start: time - desk.view.width / 2 });
    }
  });
  return box;
}
