// The desk's other two pages: "Did it help?", and the recordings of a study.

function tableOf(heads, rows, chosen, onChoose) {
  const line = (cells, index) => {
    const state = { ariaSelected: index === chosen, onclick: () => onChoose(index) };
    return make("tr", state, ...cells.map((cell) => make("td", {}, cell)));
  };
  return make("table", {}, make("tr", {}, ...heads.map((head) => make("th", {}, head))), ...rows.map(line));
}

function helpedPart(desk) {
  let spec = null;
  const ask = (changes) => desk.send("helped", { ...spec?.asked, ...changes });
  const mapOf = (map) => {
    const plot = scalpPlot((name) => ask({ channel: name }));
    plot.show(map, desk.recording.dots);
    return plot;
  };
  const channel = make("select", { ariaLabel: "Channel", onchange: () => ask({ channel: channel.value }) });
  const plots = [0, 1, 2].map(() => curvePlot("curves", (window) => ask({ window })));
  const [table, warning, about, maps, errors] = [".kinds", ".note", ".faint", ".maps", ".errors"].map((name) => make(name));
  const save = button("Download epochs", "This event's cleaned epochs, as FIF", () => desk.send("epochs", spec.asked.event));
  const side = make(".aside", {}, table, make(".filters", {}, channel, save), errors, about);
  const figures = make(".grid", {}, ...plots, maps);
  const wait = make(".wait", { role: "status" });
  const box = make(".helped", {}, wait, make(".main", {}, warning, figures), side);

  box.show = (shown) => {
    spec = shown;
    box.classList.remove("old");
    wait.hidden = !spec.empty;
    wait.textContent = spec.empty ?? "";
    figures.hidden = !!spec.empty;
    table.replaceChildren(tableOf(spec.heads, spec.rows, spec.chosen, (index) =>
      desk.send("helped", { event: spec.events[index] })));
    fillSelect(channel, spec.channels, spec.asked.channel);
    channel.hidden = !!spec.empty;
    save.hidden = spec.asked.event === null;
    warning.textContent = spec.warning;
    warning.hidden = !spec.warning;
    about.replaceChildren(...spec.about.map((text) => make("p", {}, text)));
    figures.classList.toggle("bands", spec.plots.length === 1);
    plots.forEach((plot, index) => {
      plot.hidden = !spec.plots[index];
      plot.show(spec.plots[index]);
    });
    maps.style.gridTemplateColumns = `repeat(${spec.columns}, 1fr)`;
    maps.replaceChildren(...spec.maps.map(mapOf));
    errors.replaceChildren(...(spec.errors ?? []).map(mapOf));
    errors.hidden = !spec.errors;
  };
  /** The result has changed, and what is on show is of the one before. */
  box.expire = () => {
    box.classList.add("old");
    Object.assign(wait, { hidden: false, textContent: "Averaging before and after…" });
  };
  warning.hidden = true;
  box.expire();
  box.ask = () => ask({});
  return box;
}

function studyPart(desk) {
  const box = make(".study");
  box.show = ({ heads, rows, chosen, summary }) => {
    const open = (index) => {
      desk.send("open", index);
      if (rows[index][1] !== "failed") desk.turnTo("traces");
    };
    box.replaceChildren(make("p", {}, summary), tableOf(heads, rows, chosen, open));
  };
  return box;
}
