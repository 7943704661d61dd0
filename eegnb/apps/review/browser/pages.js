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
  const channel = make("select", { ariaLabel: "Channel", onchange: () => ask({ channel: channel.value }) });
  const plots = [0, 1, 2].map(() => curvePlot("curves", (window) => ask({ window })));
  const [table, warning, about, maps] = [".kinds", ".note", ".faint", ".maps"].map((name) => make(name));
  const save = button("Download epochs", "This event's cleaned epochs, as FIF", () => desk.send("epochs", spec.asked.event));
  const side = make(".aside", {}, table, make(".filters", {}, channel, save), about);
  const figures = make(".grid", {}, ...plots, maps);
  const wait = make(".wait", {}, "Averaging before and after…");
  const box = make(".helped", {}, wait, make(".main", {}, warning, figures), side);

  box.show = (shown) => {
    spec = shown;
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
    maps.replaceChildren(...spec.maps.map((map) => {
      const plot = scalpPlot((name) => ask({ channel: name }));
      plot.show(map, desk.recording.dots);
      return plot;
    }));
  };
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
