// The frame around every app. keyboard.py is its other half.

const LEAST_SCALE = 0.9, MOST_SCALE = 5;
const SLACK_PX = 22;  // left unfilled, so that a line of text that comes and goes resizes no plot

function* ancestorsOf(element) {
  for (; element; element = element.parentNode ?? element.host) if (element.style) yield element;
}

/** Sets --eegnb-scale, which the plots' heights are multiplied by, so that the app fills its room. */
function fillWindow(frame, onScale) {
  const content = frame.firstElementChild;
  const notebook = [...ancestorsOf(frame)].find((element) => element.matches(".jp-WindowedPanel-outer, .jp-Notebook"));
  const heightAt = (scale) => {
    frame.style.setProperty("--eegnb-scale", scale);
    return content.offsetHeight;
  };
  let fitted = "", scale = 1, pxPerScale = 400;

  /** The height is nearly linear in the scale, and each try restyles the whole app: so aim. */
  function aimAt(room) {
    let height = content.offsetHeight;
    for (let tries = 0; height > room || height < room - SLACK_PX; tries++) {
      const next = scale + (room - 3 - height) / pxPerScale;
      if (tries === 3 || !(next >= LEAST_SCALE && next <= MOST_SCALE)) return false;
      const now = heightAt(next);
      if (now !== height) pxPerScale = (now - height) / (next - scale);
      [scale, height] = [next, now];
    }
    return true;
  }

  /** A column of controls may be taller than the room, and the plots may then be as tall. */
  function searchFor(room) {
    const most = Math.max(room, heightAt(LEAST_SCALE));
    let [low, high] = [LEAST_SCALE, heightAt(1.5) > most ? 1.5 : MOST_SCALE];
    while (high - low > 0.02) {
      const middle = (low + high) / 2;
      heightAt(middle) <= most ? (low = middle) : (high = middle);
    }
    heightAt((scale = low));
  }

  const fit = () => {
    if (!content.offsetWidth) return;
    const room = frame.matches(":fullscreen") ? innerHeight - 12 :
      notebook ? notebook.clientHeight - 14 : innerHeight - frame.getBoundingClientRect().top - scrollY - 3;
    const sizes = () => `${room} ${content.offsetWidth} ${content.offsetHeight}`;
    if (sizes() === fitted) return;
    if (!aimAt(room)) searchFor(room);
    fitted = sizes();
    onScale(scale);
  };
  const soon = () => requestAnimationFrame(fit), watcher = new ResizeObserver(soon);
  for (const element of [content, notebook ?? document.documentElement]) watcher.observe(element);
  addEventListener("resize", soon);
  frame.addEventListener("fullscreenchange", () => {
    const isFull = frame.matches(":fullscreen");
    const paper = [...ancestorsOf(frame)].map((element) => getComputedStyle(element).backgroundColor)
      .find((colour) => !colour.startsWith("rgba"));
    Object.assign(frame.style, isFull ? { background: paper ?? "#fff", padding: "6px", overflowY: "auto" } :
      { background: "", padding: "", overflowY: "" });
    fit();
    if (!isFull && notebook) frame.scrollIntoView({ block: "nearest" });
  });
  return () => {
    watcher.disconnect();
    removeEventListener("resize", soon);
  };
}

/** Bokeh lays out the whole page for every changed text, and hidden apps with it. */
function layOutLess(view) {
  let isDue = false, wasSeen = false;
  const invalidate = view.invalidate_layout.bind(view);
  view.invalidate_layout = () => {
    if (!wasSeen) return invalidate();
    if (!isDue) requestAnimationFrame(() => { isDue = false; if (view.el.isConnected) invalidate(); });
    isDue = true;
  };
  for (const name of ["update_layout", "measure_layout", "_compute_layout", "after_layout"]) {
    const method = view[name].bind(view);
    view[name] = () => (!wasSeen || view.el.checkVisibility()) && method();
  }
  return () => (wasSeen = true);
}

export function render({ model, view }) {
  const onSeen = layOutLess(view);

  // In a notebook, Panel sends every change that came from Python back to Python. That takes
  // a second a page, and a late echo undoes a newer change. Bokeh flags those events.
  const link = view.model.document?.roots().find((root) => root.type.endsWith("CommManager"));
  if (link?._document_changed && !link.dropsEchoes) {
    const send = link._document_changed.bind(link);
    link._document_changed = (event) => event.sync === false || send(event);
    link.dropsEchoes = true;
  }

  // Until the browser has made a patch, Bokeh would send an app that was added to the page back
  // whole with its first message, and fail.
  view.model.document?.create_json_patch([]);

  const frame = document.createElement("div");
  const tell = (kind, key = "") => model.send_msg({ kind, key });
  frame.className = "eegnb-frame";
  frame.tabIndex = 0;
  frame.style.cssText = "outline: none; width: 100%; position: relative";
  frame.setAttribute("data-lm-suppress-shortcuts", "true");  // JupyterLab's own keys
  // In a box of its own: on a full screen the frame's height would cap it.
  frame.appendChild(document.createElement("div")).append(model.get_child("child"));

  const banner = frame.appendChild(document.createElement("div"));
  banner.role = "status";
  banner.style.cssText = "position: absolute; top: 150px; left: 50%; translate: -50%; padding: 4px 10px; " +
    "background: #ffe9b3; color: #000; font-weight: bold; pointer-events: none";
  const showBanner = () => Object.assign(banner, { textContent: model.banner, hidden: !model.banner });
  model.on("banner", showBanner);
  showBanner();

  // An app looks alive when its kernel has stopped, or when it was saved with the notebook.
  // After a reload Python may even answer, but `heard` stays false and the plots are stale.
  const silence = frame.appendChild(document.createElement("div"));
  silence.style.cssText = "position: absolute; inset: 0 0 auto; padding: 12px; " +
    "background: #ffe9b3; color: #000; font-weight: bold";
  silence.hidden = true;
  silence.textContent = "This app is waiting for Python. If Python is not busy, " +
    (link ? "press ▶▶ in the notebook's toolbar." : "reload this page.");
  let waiting = null;
  const expectAnswer = () => { waiting ??= setTimeout(() => (silence.hidden = false), 5000); };
  const answered = () => {
    if (!model.heard) return;
    clearTimeout(waiting);
    [waiting, silence.hidden] = [null, true];
  };
  frame.addEventListener("pointerdown", () => { expectAnswer(); tell("ping"); }, true);
  const pongs = [];
  frame.ping = () => new Promise((done) => { pongs.push(done); tell("ping"); });  // tests wait with it
  model.on("msg:custom", () => { answered(); pongs.splice(0).forEach((done) => done()); });
  model.on("heard", answered);

  const typing = (event) => event.composedPath().some((element) =>
    ["SELECT", "TEXTAREA"].includes(element.tagName) || element.role === "slider" ||
    (element.tagName === "INPUT" && !["checkbox", "radio"].includes(element.type)));
  frame.addEventListener("pointerdown", (event) => {
    if (!typing(event)) setTimeout(() => frame.focus({ preventScroll: true }));
  }, true);
  const fillScreen = () => (document.fullscreenElement ? document.exitFullscreen() : frame.requestFullscreen());
  frame.addEventListener("click", (event) => {
    if (event.composedPath().some((element) => element.classList?.contains("eegnb-fill"))) fillScreen();
  });
  frame.addEventListener("keydown", (event) => {
    // JupyterLab cannot see into the shadow DOM: typing "dd" here would delete the cell.
    event.stopPropagation();
    const name = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const key = (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + name;
    if (typing(event) || event.altKey) return;
    if (!model.keys.includes(key)) return key === "f" && fillScreen();
    event.preventDefault();
    tell("key", key);
  });
  frame.addEventListener("pointerenter", () => tell("entered"));
  let shown = false, scale = 1, stopFilling = null;
  const watcher = new IntersectionObserver((entries) => {
    shown = entries.at(-1).isIntersecting;
    if (shown) onSeen();
    if (shown && !model.heard) expectAnswer();
    if (shown && !link) frame.focus({ preventScroll: true });  // on a page of its own, keys need no click
    shown ? tell("shown", `${scale}`) : tell("hidden");
  });
  // A message sent while the kernel's channel is still opening is lost, so repeat the first.
  const nag = setInterval(
    () => (model.heard ? clearInterval(nag) : shown && tell("shown", `${scale}`)), 1500);
  model.on("after_render", () => {
    for (const element of ancestorsOf(frame)) {
      if (element.classList.contains("jp-OutputArea-output")) {
        element.setAttribute("data-lm-suppress-shortcuts", "true");
      }
    }
    watcher.observe(frame);
    stopFilling ??= fillWindow(frame, (exact) => {
      if (Math.abs(exact / scale - 1) > 0.12) tell("scale", `${(scale = exact)}`);
    });
    // Panel opens every help text to the right, which beside a plot is off the screen.
    for (const column of [...view.model.references()].filter((m) => m.tags?.[0] === "controls"))
      for (const tip of [...column.references()].filter((m) => m.type === "Tooltip"))
        tip.setv({ position: "left" }, { sync: false });
  });
  model.on("remove", () => { watcher.disconnect(); clearInterval(nag); stopFilling?.(); });
  return frame;
}
