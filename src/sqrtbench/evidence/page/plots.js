// Time against a parameter: a solver's tuning, and how solvers scale.

const formatValue = (value) => (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e9 ? (+value.toPrecision(4)).toLocaleString("en", { maximumFractionDigits: 7 }) : formatNumber(value));

function drawPlot(svg, plot, front, isFixed = false) {
  const lines = plot.lines.map(([solver, label, x, y]) => ({ solver, label, x, y }));
  const heights = [...lines.flatMap((line) => line.y), ...plot.points.flatMap((point) => point.slice(2, 5)), plot.level].filter(Boolean);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const room = Math.max((high / low) ** 0.05, Math.sqrt((2 * low) / high)); // So that a tie looks like one.
  const values = [...new Set(lines.flatMap((line) => line.x))];
  const xAxis = { title: plot.parameter, log: plot.is_log, format: formatValue, ticks: 60 * values.length < svg.clientWidth - 60 ? values : undefined };
  if (plot.words.length) Object.assign(xAxis, { min: -0.5, max: plot.words.length - 0.5, ticks: [...plot.words.keys()], format: (k) => plot.words[k] });
  const yAxis = { title: plot.points.length ? "Mean time" : "Time", log: true, format: formatSeconds, min: low / room, max: high * room };
  const { x, y } = drawChart(svg, lines, xAxis, yAxis, { front, isFixed, level: plot.level ?? undefined, dots: true });
  for (const [solver, value, seconds, from, to, outcome] of plot.points) {
    const { colour, role } = STYLES.get(plot.front[0]);
    const group = add(svg, "g", { class: "setting", stroke: colour });
    add(group, "title", {}, `${solver}: ${outcome === "behind" ? "stopped on some case" : formatSeconds(seconds)}`);
    if (from) add(group, "path", { d: `M${x.place(value)} ${y.place(from)}V${y.place(to)}`, opacity: 0.6 });
    const shape = outcome === "behind" ? "M0-6.5L6 4.5H-6z" : SHAPES[role];
    add(group, "path", { d: shape, fill: outcome === "solved" ? colour : "var(--paper)", "stroke-width": 1.8, transform: `translate(${x.place(value)} ${y.place(seconds)}) scale(0.8)` });
  }
  for (const [, , value, seconds, words] of crossingsIn(plot, front)) {
    add(add(svg, "circle", { class: "crossing", cx: x.place(value), cy: y.place(seconds), r: 7 }), "title", {}, words);
  }
}

const crossingsIn = (plot, front) => plot.crossings.filter(([a, b]) => front.has(a) && front.has(b));

function addPlotFrame(box, plot) {
  add(box, "h3", {}, plot.title);
  return add(box, "svg", { class: "plot parameter", role: "img", "aria-label": plot.title });
}

function drawTuning({ answer, isShown, chosen }) {
  const tunings = (answer?.tuning ?? []).filter(({ settings }) => settings.every(isShown));
  const none = chosen ? "To see a solver's tuning, choose all its settings." : "No solver ran these cases at several settings.";
  if (!tunings.length) add(byId("tuning"), "p", {}, none);
  for (const { sentence, plots } of tunings) {
    add(byId("tuning"), "p", {}, sentence);
    const row = add(byId("tuning"), "div", { class: "columns" });
    const frames = plots.map((plot) => addPlotFrame(add(row, "div"), plot));
    plots.forEach((plot, k) => drawPlot(frames[k], plot, new Set(plot.front)));
  }
}

function drawScaling(view) {
  if (!view.sweeps.length) add(byId("scaling"), "p", {}, "No parameter takes three values on these cases.");
  view.sweeps.forEach((sweep, k) => {
    const isDrawn = (solver) => (view.chosen ? view.chosen.has(solver) : sweep.shown.includes(solver));
    const plot = { ...sweep.plot, lines: sweep.plot.lines.filter(([solver]) => isDrawn(solver)) };
    const [header, ...rows] = sweep.table;
    const row = add(byId("scaling"), "div", { class: "columns sweep" });
    const [left, right] = [add(row, "div"), add(row, "div")];
    const { front, isFixed } = frontOf(view, plot.front);
    if (plot.lines.length) drawPlot(addPlotFrame(left, plot), plot, front, isFixed);
    else add(left, "p", {}, `${plot.title}. No solver has a time.`);
    drawLegend(add(left, "div", { class: "legend chips", id: `sweep-${k}` }), plot.lines.map(([solver]) => ({ solver })), !isFixed && front);
    addTable(right, [header, ...rows.filter(([solver]) => isDrawn(solver))], 1);
    add(right, "p", { class: "note" }, crossingsIn(plot, front).map((crossing) => crossing[4]).join(" ") || "The highlighted solvers do not cross.");
  });
}
