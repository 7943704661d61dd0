// Beside the traces: the chosen finding with its buttons, and the table of all of them.

const LINE_PX = 22;
const COLUMNS = [
  ["Kind", (one) => one.kind, (one) => one.kind],
  ["At (s)", (one) => (one.lasts ? "always" : one.start.toFixed(1)), (one) => one.start],
  ["Where", (one) => one.channels[0] ?? "", (one) => one.channels[0] ?? ""],
  ["µV", (one) => one.sizeUv.toFixed(0), (one) => -one.sizeUv],
  ["Doubt", (one) => `${Math.round(100 * one.doubt)}%`, (one) => -one.doubt],
  ["Action", (one) => `${SIGNS[one.action]} ${one.action}${one.byPerson ? " •" : ""}`, (one) => one.action],
];
const BY_DOUBT = 4;

function cardPart(desk) {
  const title = make("b"), facts = make("span.faint"), reason = make(".reason");
  const map = scalpPlot(), curves = curvePlot("closeup");
  const choices = Object.keys(SIGNS).map((action) => {
    const letter = action[0].toUpperCase(), label = `${letter}${action.slice(1)} (${letter})`;
    const hint = `${{ correct: "Remove it", annotate: "Mark it as bad", leave: "Leave it as recorded" }[action]}, ` +
      `and go to the next. Shift+${letter}: all of this kind.`;
    return Object.assign(button(label, hint, () => desk.judge(action)), { value: action });
  });
  const reset = button("↺", "Take your verdict back (U)", () => desk.judge(null));
  const figures = make(".figures", {}, map, curves), buttons = make(".choices", {}, ...choices, reset);
  const box = make(".card", {}, make(".line", {}, title, " ", facts), figures, reason, buttons);

  box.redraw = () => {
    const one = desk.span ? null : desk.rows.get(desk.chosen);
    const close = one && desk.closeup?.id === one.id ? desk.closeup : null;
    box.style.borderColor = one ? colourOf(one.kind) : GREY;
    if (desk.span) {
      title.textContent = "Your span";
      facts.textContent = `${desk.span[0].toFixed(2)} to ${desk.span[1].toFixed(2)} s`;
      reason.textContent = "Correct removes what this span has in excess of the seconds around it, " +
        "be it artifact or brain. Annotate marks it as bad. Escape lets it go.";
    } else if (one) {
      const when = one.lasts ? one.id : `${one.start.toFixed(1)} s`;
      title.textContent = `${one.kind}, ${DONE[one.action]}${one.byPerson ? " by you" : ""}`;
      facts.textContent = `${when} · ${one.sizeUv.toFixed(0)} µV · ${one.channels.slice(0, 3).join(" ")}`;
      reason.textContent = `${one.reason} ` +
        (one.isOwn ? "" : `${Math.min(Math.round(100 * one.confidence), 99)}% sure that it is an artifact.`);
    } else {
      title.textContent = desk.rows.size ? "No finding is chosen" : desk.outdated ? "Looking…" : "Nothing was found";
      facts.textContent = "";
      reason.textContent = "Drag over anything that was missed, to correct or annotate it.";
    }
    const shown = desk.span ? (desk.closeup?.id === `${desk.span}` ? desk.closeup : null) : close;
    figures.style.opacity = shown ? 1 : one ? 0.3 : 0;
    if (shown) {
      if (shown.note) reason.textContent = `${shown.note} Annotate marks it as bad.`;
      map.show(shown.map, desk.recording.dots);
      curves.show(shown.plot);
    }
    for (const choice of choices) {
      choice.disabled = !!desk.outdated || !(one || (desk.span && choice.value !== "leave"));
      choice.ariaPressed = one?.action === choice.value;
    }
    reset.disabled = !!desk.outdated || !one?.isJudged;
  };
  return box;
}

function tablePart(desk) {
  let [column, direction] = [BY_DOUBT, 1];
  const kinds = make("select", { ariaLabel: "Kind", onchange: () => desk.list(true) });
  const which = make("select", { ariaLabel: "Show", onchange: () => desk.list(true) });
  fillSelect(which, [["", "Any action"], ["open", "Not judged"], ["mine", "Judged by you"],
    ...Object.entries(DONE).map(([action, done]) => [action, done[0].toUpperCase() + done.slice(1)])], "");
  const all = make("select", { ariaLabel: "All of these", title: "One action for every finding in the list" });
  fillSelect(all, [["", "Set all…"], ...Object.keys(SIGNS).map((action) => [action, action]), ["none", "take back"]], "");
  all.onchange = () => {
    desk.decide(desk.shown, all.value === "none" ? null : all.value);
    all.value = "";
  };
  const heads = COLUMNS.map(([label], index) => button(label, `Sort by ${label.toLowerCase()}`, () => {
    [column, direction] = [index, index === column ? -direction : 1];
    desk.list();
  }));
  const lines = make(".lines"), count = make(".faint.count");
  const scroller = make(".scroller", { onscroll: () => drawLines(), role: "listbox", ariaLabel: "Findings" }, lines);
  const box = make(".table", {}, make(".filters", {}, kinds, which, all), make(".heads", {}, ...heads), scroller, count);
  new ResizeObserver(() => drawLines()).observe(scroller);

  /** The findings that pass the filters, in the table's order. */
  box.listed = () => {
    const rows = [...desk.rows.values()], counts = new Map();
    for (const { kind } of rows) counts.set(kind, (counts.get(kind) ?? 0) + 1);
    const options = [...counts].sort().map(([kind, n]) => [kind, `${kind} (${n})`]);
    if (kinds.listing !== `${options}`) {
      fillSelect(kinds, [["", `All kinds (${rows.length})`], ...options], counts.has(kinds.value) ? kinds.value : "");
      kinds.listing = `${options}`;
    }
    const passes = (one) => (!kinds.value || one.kind === kinds.value) &&
      ({ "": true, open: !one.byPerson, mine: one.byPerson }[which.value] ?? one.action === which.value);
    const key = COLUMNS[column][2];
    const order = (a, b) => direction * ((key(a) > key(b)) - (key(a) < key(b))) || a.start - b.start;
    return rows.filter(passes).sort(order);
  };

  // Only the lines in sight exist, so that an hour's findings cost no more than a minute's.
  function drawLines() {
    const first = Math.floor(scroller.scrollTop / LINE_PX), n = Math.ceil(scroller.clientHeight / LINE_PX) + 1;
    lines.replaceChildren(...desk.shown.slice(first, first + n).map((one, i) => {
      const cells = COLUMNS.map(([, text]) => make("span", {}, text(one)));
      const state = { role: "option", ariaSelected: one.id === desk.chosen, title: `${one.id}: ${one.reason}` };
      const line = make(".finding", { ...state, onpointerdown: () => desk.choose(one.id) }, ...cells);
      line.style.cssText = `top: ${(first + i) * LINE_PX}px; border-color: ${colourOf(one.kind)}`;
      return line;
    }));
  }

  box.redraw = () => {
    const judged = [...desk.rows.values()].filter((one) => one.byPerson).length;
    count.textContent = `• ${judged} of ${desk.rows.size} judged by you`;
    heads.forEach((head, index) => (head.ariaSort = index !== column ? null : direction > 0 ? "ascending" : "descending"));
    all.disabled = !!desk.outdated || !desk.shown.length;
    lines.style.height = `${desk.shown.length * LINE_PX}px`;
    drawLines();
  };

  box.reveal = () => {
    const y = desk.shown.findIndex((one) => one.id === desk.chosen) * LINE_PX;
    if (y >= 0) scroller.scrollTop = clamp(scroller.scrollTop, y + 2 * LINE_PX - scroller.clientHeight, y);
  };
  return box;
}
