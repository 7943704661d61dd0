// The desk. The browser keeps what is looked at; Python keeps what is decided, and cuts the pages.

const GAINS_UV = [0.1, 1, 10, 100, 1e3, 1e4, 1e5].flatMap((decade) => [1, 1.5, 2, 3, 5, 7].map((n) => n * decade));
const MODES = ["Both", "After", "Removed", "As read"];
const LONGEST_AHEAD_S = 30;
const KEYS = [
  ["C, A, L", "Correct, annotate or leave the finding, and go to the next"],
  ["Shift+C, A, L", "The same for all of its kind"],
  ["U", "Take your verdict back"],
  ["J, K", "Next and previous finding"],
  ["Drag", "Add what was missed; then C or A"],
  ["Click a name", "Mark that channel as bad, or as good again"],
  ["← →", "Turn the page; with Shift, a tenth of it. Shift+drag moves it too"],
  ["↑ ↓", "Other channels"],
  ["E, B", "Every channel; butterfly"],
  ["I, O, W", "Zoom in, out, and to the whole recording"],
  ["+ −", "Taller and flatter traces"],
  ["V", "Both, after, what was removed, or the file as read"],
  [", .", "Previous and next event"],
  ["H", "Did it help?"],
  ["F", "Fill the screen"],
  ["Ctrl+Z, Ctrl+Y", "Undo and redo"],
];

export function render({ model }) {
  const desk = {
    recording: null, page: null, closeup: null, rows: new Map(), shown: [], chosen: null, span: null,
    outdated: "", tab: "traces",
    view: { start: 0, width: 10, first: 0, gainUv: 100, mode: "Both", all: false, butterfly: false },
  };
  const { view } = desk;
  const [traces, overview, card, table, helped, study] =
    [tracesPart, overviewPart, cardPart, tablePart, helpedPart, studyPart].map((part) => part(desk));

  // Talking to Python. One letter is under way at a time, so that a slow page never queues up.
  let commands = [], isWaiting = false, asked = {};
  const wanted = (start = view.start) => ({
    start, stop: start + view.width, mode: view.mode, pixels: Math.round(traces.clientWidth) || desk.pixels || 1000,
  });
  const differs = (name, value) => asked[name] !== (asked[name] = JSON.stringify(value));

  function post() {
    if (isWaiting) return;
    if (!desk.recording && !commands.length) return root.classList.toggle("eegnb-busy", !desk.isHeard);
    const letter = {}, next = desk.shown[indexOfChosen() + 1];
    // The page that the next key will most likely ask for.
    const ahead = desk.heading ? within(view.start + desk.heading * view.width) : next ? startFor(next) : view.start;
    const isWorthIt = ahead !== view.start && view.width <= LONGEST_AHEAD_S && !desk.outdated;
    const close = desk.span && !desk.isDragging ? { id: `${desk.span}`, span: desk.span } :
      desk.rows.has(desk.chosen) && { id: desk.chosen, at: desk.rows.get(desk.chosen).lasts && view.start };
    if (differs("page", wanted()) || commands.length) {
      Object.assign(letter, { commands, page: wanted() });
    } else if (close && differs("closeup", close)) {
      letter.closeup = close;
    } else if (isWorthIt && differs("ahead", wanted(ahead))) {
      letter.ahead = wanted(ahead);
    } else {
      return root.classList.remove("eegnb-busy");
    }
    [commands, isWaiting] = [[], true];
    root.classList.add("eegnb-busy");
    model.send_msg(JSON.stringify(letter));
  }

  desk.send = (...command) => {
    commands.push(command);
    post();
  };

  model.on("msg:custom", (text) => {
    const news = JSON.parse(text);
    if (news.recording) takeRecording(news.recording);
    if (news.state) takeState(news.state);
    if (news.rows) takeRows(news.rows);
    // Python does not hear of a turn to a page that was sent ahead, and may send the one before.
    if (news.page ? news.page.start !== view.start : news.rows) delete asked.page;
    for (const name of ["page", "ahead"].filter((name) => news[name])) {
      for (const curve of news[name].curves) [curve.text, curve.values] = [curve.values, unpack(curve.values, Int16Array)];
      desk[name] = news[name];
    }
    if (news.closeup) desk.closeup = news.closeup;
    if (news.helped) helped.show(news.helped);
    if (news.study) takeStudy(news.study);
    if (news.answered) [isWaiting, desk.isHeard] = [false, true];
    if (news.page || (news.state && !news.rows)) redraw();
    else if (news.rows) [card, table].forEach((part) => part.redraw());
    else if (news.closeup) card.redraw();
    requestAnimationFrame(() => setTimeout(post));  // after the page is painted
    if (commands.length || (news.rows && !news.page)) post();
  });

  function takeRecording(recording) {
    const isNew = recording.id !== desk.recording?.id;
    if (isNew) Object.assign(view, { start: recording.start, width: 10, first: 0 });
    if (isNew || !view.isGainChosen) view.gainUv = GAINS_UV.find((uv) => uv >= recording.gainUv) ?? 1e5;
    if (isNew) Object.assign(desk, { chosen: null, span: null, hasLooked: false });
    Object.assign(desk, { recording, page: null, ahead: null });
    const kinds = recording.events.map(({ name, times }) => [name, `${name.slice(0, 24)} (${times.length})`]);
    fillSelect(events, [["", "Any event"], ...kinds], kinds.some(([name]) => name === events.value) ? events.value : "");
    eventTools.hidden = !kinds.length;
    move({});
  }

  function takeState(state) {
    desk.outdated = warning.textContent = state.outdated;
    resume.hidden = !state.hasStopped;
    banner.hidden = !state.outdated;
    [keep.hidden, method.hidden] = [!state.isPreview, false];
    story.textContent = state.story;
    story.title = state.steps;
    fillSelect(method, state.methods, state.method);
    if (state.key + state.outdated !== desk.key) {
      [desk.key, asked] = [state.key + state.outdated, { page: asked.page }];
      helped.expire();
      if (desk.tab === "helped" && !state.outdated) helped.ask();
    }
  }

  function takeRows({ isAll, changed, gone, focus }) {
    if (isAll) desk.rows.clear();
    for (const id of gone) desk.rows.delete(id);
    for (const row of changed) desk.rows.set(row.id, row);
    desk.shown = table.listed();
    if (focus) desk.choose(focus.id, focus.goes);
    else if (!desk.rows.has(desk.chosen) && desk.shown.length && isAll) desk.choose(desk.shown[0].id, !desk.hasLooked);
  }

  function takeStudy(listing) {
    const isDone = listing.isDone && !desk.study?.isDone && desk.study;
    if (isDone || (listing.chosen === null && !desk.recording)) desk.turnTo("study");
    desk.study = listing;
    banner.hidden ||= !desk.recording;
    tabs.study.hidden = false;
    done.hidden = listing.chosen === null;
    study.show(listing);
  }

  // Looking

  function move(changes) {
    const { start, stop, sfreq } = desk.recording;
    Object.assign(view, changes);
    view.width = clamp(view.width, Math.min(20 / sfreq, stop - start), stop - start);
    view.start = within(view.start);
    const { ahead } = desk, page = wanted();
    if (ahead && ["start", "stop", "mode"].every((name) => ahead[name] === page[name])) {
      desk.page = ahead;  // at once; after a verdict, the page that holds it follows
      if (ahead.key === desk.key && !isWaiting) differs("page", page);
    }
  }

  const within = (start) => clamp(start, desk.recording.start, desk.recording.stop - view.width);

  desk.look = (changes) => {
    if (!desk.recording) return;
    desk.hasLooked = true;
    move(changes);
    redraw();
    post();
  };

  function startFor(one) {
    const margin = 0.04 * view.width;
    if (one.lasts || (one.start >= view.start + margin && one.stop <= view.start + view.width - margin)) return view.start;
    return within(Math.min((one.start + one.stop - view.width) / 2, one.start - margin));
  }

  desk.choose = (id, goes = true) => {
    const one = desk.rows.get(id), { frame } = traces;
    if (!one) return;
    Object.assign(desk, { chosen: id, span: null, heading: 0 });
    table.reveal();
    if (goes) {
      const at = desk.recording.channels.findIndex(({ name, pinned }) => !pinned && name === one.channels[0]);
      const isSeen = at < 0 || !frame || (at >= view.first && at < view.first + frame.count);
      move({ start: startFor(one), first: isSeen ? view.first : at - Math.floor(frame.count / 2) });
    }
    redraw();
    post();
  };

  desk.list = (choosesFirst = false) => {
    desk.shown = table.listed();
    if (choosesFirst && desk.shown.length && indexOfChosen() < 0) desk.choose(desk.shown[0].id);
    redraw();
  };

  desk.drag = (span, isFinal = true) => {
    Object.assign(desk, { span, isDragging: !isFinal });
    redraw();
    if (isFinal) post();
  };

  desk.eventTimes = () => desk.recording.events
    .filter(({ name }) => !events.value || name === events.value).flatMap(({ times }) => times);
  const indexOfChosen = () => desk.shown.findIndex((one) => one.id === desk.chosen);
  const step = (by) => desk.choose(desk.shown[clamp(indexOfChosen() + by, 0, desk.shown.length - 1)]?.id);
  const turn = (pages) => desk.look({ start: view.start + (desk.heading = pages) * view.width });
  const scroll = (pages) => desk.look({ first: view.first + pages * (traces.frame?.count ?? 0) });
  const toggle = (name) => desk.look({ [name]: !view[name] });
  const zoom = (by) => desk.look({ width: view.width * by, start: view.start + view.width * (1 - by) / 2 });
  const gain = (by) => desk.look({
    gainUv: GAINS_UV[clamp(GAINS_UV.indexOf(view.gainUv) + by, 0, GAINS_UV.length - 1)], isGainChosen: true,
  });

  function toEvent(by) {
    const lead = 0.2 * view.width, from = by * (view.start + lead) + 1e-4;
    const nearest = desk.eventTimes().map((time) => by * time).filter((time) => time > from);
    if (nearest.length) desk.look({ start: by * nearest.reduce((a, b) => Math.min(a, b)) - lead });
  }

  // Deciding

  desk.decide = (rows, action) => {
    if (!desk.outdated && rows.length) desk.send("decide", rows.map((one) => one.id), action);
  };

  desk.judge = (action, wholeKind = false) => {
    const one = desk.rows.get(desk.chosen), next = desk.shown[indexOfChosen() + 1];
    if (desk.outdated || desk.tab !== "traces") return;
    if (desk.span) {
      if (["correct", "annotate"].includes(action)) commands.push(["add", ...desk.span, action]);
      desk.drag(null);
    } else if (one && wholeKind) {
      desk.decide([...desk.rows.values()].filter(({ kind }) => kind === one.kind), action);
    } else if (one) {
      commands.push(["decide", [one.id], action]);
      desk.choose(action && next ? next.id : one.id);
    }
  };

  // The page

  const events = make("select", { ariaLabel: "Events", onchange: () => { redraw(); toEvent(1); } });
  const eventTools = make(".group", {}, button("‹", "Previous event (,)", () => toEvent(-1)), events,
    button("›", "Next event (.)", () => toEvent(1)));
  const method = make("select", { ariaLabel: "Method", title: "Clean with another method. Your verdicts stay." });
  method.onchange = () => desk.send("method", method.value);
  const keep = button("Keep this result", "Your first verdict keeps it too", () => desk.send("keep"));
  const done = button("Reviewed: write and go on", "Note this recording as reviewed, write its outputs again, and open the next", () => desk.send("reviewed"));
  const story = make("span.faint.story"), warning = make("span", {}, "Reading the recording…");
  const resume = button("Go on", "Work out the new result", () => desk.send("resume"));
  const banner = make(".note.banner", { role: "status" }, warning, " ", resume);
  const tabs = Object.fromEntries([["study", "Study"], ["traces", "Traces"], ["helped", "Did it help?"]]
    .map(([name, label]) => [name, button(label, "", () => desk.turnTo(name))]));
  const modes = MODES.map((mode) => button(mode, "V goes through these", () => desk.look({ mode })));
  const switches = {
    all: button("Every channel", "E", () => toggle("all")),
    butterfly: button("Butterfly", "B", () => toggle("butterfly")),
  };
  const keys = make(".keys", { hidden: true }, tableOf(["Key", "Does"], KEYS, null, () => (keys.hidden = true)));
  const group = (...parts) => make(".group", {}, ...parts);
  const tools = make(".bar", {},
    group(button("◀", "Earlier (←)", () => turn(-1)), button("▶", "Later (→)", () => turn(1))),
    group(button("In", "Fewer seconds (I)", () => zoom(0.5)), button("Out", "More seconds (O)", () => zoom(2))),
    group(button("+", "Taller traces (+)", () => gain(-1)), button("−", "Flatter traces (−)", () => gain(1))),
    group(...Object.values(switches)), group(...modes), eventTools);
  const pages = {
    traces: make(".review", {}, tools, make(".main", {}, traces, overview), make(".aside", {}, card, table)),
    helped, study,
  };
  const top = make(".bar.top", {}, make(".group.tabs", {}, ...Object.values(tabs)), method, story, keep, done,
    button("Keys", "?", () => (keys.hidden = !keys.hidden)));
  const root = make(".eegnb-desk.eegnb-busy", { desk, traces }, top, ...Object.values(pages), banner, keys);
  method.hidden = resume.hidden = tabs.study.hidden = done.hidden = keep.hidden = eventTools.hidden = true;
  for (const main of [keep, done]) main.classList.add("primary");

  desk.turnTo = (tab) => {
    desk.tab = tab;
    for (const [name, page] of Object.entries(pages)) [page.hidden, tabs[name].ariaPressed] = [name !== tab, name === tab];
    if (tab === "helped" && desk.recording) helped.ask();
  };
  desk.turnTo("traces");

  function redraw() {
    modes.forEach((mode, index) => (mode.ariaPressed = MODES[index] === view.mode));
    for (const [name, one] of Object.entries(switches)) one.ariaPressed = view[name];
    for (const part of [traces, overview, card, table]) part.redraw();
    root.style.setProperty("--paper", desk.paper());
  }

  /** Says when the page that was asked for is on screen, for whoever measures that. */
  desk.painted = () => {
    const isCurrent = desk.page && !commands.length && desk.page.key + desk.outdated === desk.key && Math.abs(desk.page.start - view.start) < 1e-6;
    if (isCurrent) root.dispatchEvent(new CustomEvent("eegnb-painted", { composed: true, bubbles: true, detail: desk.page.key }));
  };

  // The keyboard belongs to the frame around the whole app.

  const actions = {
    c: (shift) => desk.judge("correct", shift), a: (shift) => desk.judge("annotate", shift),
    l: (shift) => desk.judge("leave", shift), u: (shift) => desk.judge(null, shift),
    j: () => step(1), k: () => step(-1), n: () => step(1), p: () => step(-1),
    ArrowLeft: (shift) => turn(shift ? -0.1 : -1), ArrowRight: (shift) => turn(shift ? 0.1 : 1),
    ArrowUp: () => scroll(-1), ArrowDown: () => scroll(1),
    Home: () => desk.look({ start: -Infinity }), End: () => desk.look({ start: Infinity }),
    i: () => zoom(0.5), o: () => zoom(2), "+": () => gain(-1), "=": () => gain(-1), "-": () => gain(1),
    w: () => desk.look({ width: view.width < desk.recording.stop - desk.recording.start ? Infinity : 10 }),
    e: () => toggle("all"), b: () => toggle("butterfly"), ",": () => toEvent(-1), ".": () => toEvent(1),
    v: () => desk.look({ mode: MODES[(MODES.indexOf(view.mode) + 1) % MODES.length] }),
    h: () => desk.turnTo(desk.tab === "helped" ? "traces" : "helped"),
    "?": () => (keys.hidden = !keys.hidden),
    Escape: () => { keys.hidden = true; desk.drag(null); },
    "Ctrl+z": (shift) => desk.send(shift ? "redo" : "undo"), "Ctrl+y": () => desk.send("redo"),
  };
  let frame = null;
  function* ancestors() {
    for (let element = root; element; element = element.parentNode ?? element.host) if (element.style) yield element;
  }
  desk.paper = () => [...ancestors()].map((element) => getComputedStyle(element).backgroundColor)
    .find((colour) => !colour.startsWith("rgba") && colour !== "transparent") ?? "#fff";
  desk.hasKeyboard = () => frame?.matches(":focus-within");
  root.addEventListener("change", () => frame?.focus({ preventScroll: true }));
  const onKey = (event) => {
    const name = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const action = actions[(event.ctrlKey || event.metaKey ? "Ctrl+" : "") + name];
    if (!action || event.altKey || !desk.recording || ["SELECT", "INPUT"].includes(event.composedPath()[0].tagName)) return;
    event.preventDefault();
    // A key that is held down would judge findings that nobody has seen.
    if (!(event.repeat && "calu".includes(name))) action(event.shiftKey);
  };

  // A message sent while a notebook's channel is still opening is lost, so repeat the first.
  const name = Math.random() + 1;
  const greet = () => {
    frame ??= [...ancestors()].find((element) => element.classList.contains("eegnb-frame"));
    frame?.addEventListener("keydown", onKey);
    if (frame && desk.isHeard) return clearInterval(greeting);
    if (root.clientWidth) model.send_msg(JSON.stringify({ hello: name, page: wanted() }));
  };
  const greeting = setInterval(greet, 700);
  model.on("after_render", () => setTimeout(greet));
  model.on("remove", () => clearInterval(greeting));
  new ResizeObserver(() => traces.clientWidth && post(desk.pixels = traces.clientWidth)).observe(traces);
  return root;
}
