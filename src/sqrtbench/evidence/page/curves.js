// The curves of one case, and of many cases as small panels.

const AXES = {
  time: { name: "time", title: "Time", log: true, format: formatSeconds },
  step: { name: "steps", title: "Steps + 1", log: true },
  passes: { name: "passes over X", title: "Passes over X", log: true },
};
const METRICS = new Map(DATA.metrics.map((metric, place) => [metric.name, { ...metric, place }]));
const scoresOf = (curve, metric) => curve.scores[METRICS.get(metric).place];
const LEGEND_ORDER = ["solved", "stopped", "failed", "skipped"];

function chooseAxis(id, items) {
  const keys = Object.keys(AXES).filter((key) => key !== "passes" || items.some((item) => item.passSeconds));
  return choose(id, keys.map((key) => [key, AXES[key].name]), "time", "axis");
}

// Nothing is known between two points, so a straight line would claim accuracy too early.
function stairs(times, heights, startsAtOne) {
  const y = [startsAtOne ? Math.max(heights[0], 1) : heights[0], ...heights.flatMap((height) => [height, height])];
  return { x: times.flatMap((time) => [time, time]), y: y.slice(0, -1) };
}

// Returns the solvers to draw: a setting that the pictures leave out is one, once it is in front.
function solversToDraw(view, front) {
  return SOLVERS.filter(view.isShown).filter((solver) => {
    const panels = view.panels.filter((panel) => panel.solvers.includes(solver));
    return front.has(solver) || !panels.length || panels.some((panel) => shownIn(panel, view).includes(solver));
  });
}

// Returns why a solver has no curve of this kind on a case, or nothing if it has one.
function whyNoCurve(item, solver, metric, axis) {
  const curve = item.curves[solver];
  if (!curve) return item.noCurve[solver] ?? "was not run on this case";
  if (!scoresOf(curve, metric)) return "does not have this score";
  if (axis === "step" && !curve.step) return DATA.noSteps;
  return axis === "passes" && !item.passSeconds ? "has no time of a pass on record" : "";
}

// Lists the solvers that have no curve, those with the same reason together.
function listAbsent(list, item, solvers, metric, axis) {
  const reasons = solvers.map((solver) => whyNoCurve(item, solver, metric, axis));
  for (const reason of new Set(reasons.filter(Boolean))) {
    const entry = add(list, "li");
    add(entry, "b", {}, solvers.filter((_, k) => reasons[k] === reason).join(", "));
    entry.append(` – ${reason}`);
  }
}

function seriesOf(item, solvers, metric, axis, view) {
  const isAccuracy = METRICS.get(metric).scale === "accuracy";
  const unit = axis === "passes" ? item.passSeconds : 1;
  return solvers.filter((solver) => !whyNoCurve(item, solver, metric, axis)).map((solver) => {
    const [curve, isStopped] = [item.curves[solver], Object.hasOwn(item.stoppedAt, solver)];
    const known = (values) => values.filter((_, k) => scoresOf(curve, metric)[k] !== null);
    const y = known(scoresOf(curve, metric)).map((value) => (isAccuracy ? Math.max(value, DATA.floor) : value));
    if (axis === "step") return { solver, isStopped, y, x: known(curve.step).map((step) => step + 1) };
    const { low, high } = outcomeOf(item, solver, view);
    const bar = metric === "suboptimality" && low < high && [low / unit, high / unit, view.tolerance];
    // A stopped solver had nothing better to show until that moment.
    const moment = isStopped ? item.stoppedAt[solver] : 0;
    const [times, heights] = moment > curve.time.at(-1) ? [[...known(curve.time), moment], [...y, y.at(-1)]] : [known(curve.time), y];
    return { solver, isStopped, bar, ...stairs(times.map((time) => time / unit), heights, isAccuracy) };
  });
}

function drawCurves(view) {
  const name = choose("case", view.cases.map((item) => [item.name, item.label]));
  const item = view.cases.find((item) => item.name === name);
  if (!item) return;
  const known = DATA.metrics.filter(({ name }, k) => !k || Object.values(item.curves).some((curve) => scoresOf(curve, name)));
  const metric = choose("metric", known.map(({ name, title }) => [name, title]));
  const axis = chooseAxis("axis", [item]);
  const { title, meaning, scale } = METRICS.get(metric);
  byId("about").textContent = `${item.name}. ${item.about} ${title}: ${meaning}`;

  const { front, isFixed } = frontOf(view, view.panels.find((panel) => panel.penalty === item.penalty)?.front ?? []);
  const solvers = solversToDraw(view, front);
  const entries = solvers.map((solver) => {
    const outcome = outcomeOf(item, solver, view);
    const signs = (item.looped.includes(solver) ? " ↻" : "") + (item.curves[solver]?.hasDual === false ? " †" : "");
    return { ...outcome, solver, remark: outcome.words, label: solver + signs };
  });
  entries.sort((a, b) => LEGEND_ORDER.indexOf(a.kind) - LEGEND_ORDER.indexOf(b.kind) || a.seconds - b.seconds || 0);
  drawLegend(byId("case-legend"), entries.filter((entry) => entry.kind !== "skipped"), !isFixed && front);
  listAbsent(byId("case-absent"), item, solvers, metric, axis);
  const yAxis = { title, log: scale !== "linear" };
  const level = metric === "suboptimality" ? view.tolerance : undefined;
  drawChart(byId("case-plot"), seriesOf(item, solvers, metric, axis, view), AXES[axis], yAxis, { front, isFixed, level });
}

// Adds a small panel that leads to a case's curves, and returns its empty plot.
function addPanel(grid, item, label, front) {
  const link = add(grid, "a", { href: linkTo({ view: "curves", case: item.name, ...(front && { front }) }), title: item.name });
  addName(link, "span", { class: "title" }, label);
  const svg = add(link, "svg", { class: "plot", "aria-hidden": true });
  add(link, "ul", { class: "absent" });
  return svg;
}

function drawPanel(svg, item, solvers, axis, front, view) {
  const series = seriesOf(item, solvers, "suboptimality", axis, view).map((line) => ({ ...line, bar: null }));
  const yAxis = { log: true, min: DATA.floor, max: 30, ticks: [1, 1e-3, 1e-6, 1e-9, 1e-12] };
  drawChart(svg, series, AXES[axis], yAxis, { front, level: view.tolerance, small: true });
  listAbsent(svg.nextSibling, item, solvers.filter((solver) => front.has(solver)), "suboptimality", axis);
}

let panelWatcher;

// A panel is drawn when it comes into sight, so that hundreds open at once.
function drawPanels(view) {
  const fronts = new Map(view.panels.map((panel) => [panel.penalty, frontOf(view, panel.front).front]));
  const { front, isFixed } = frontOf(view, view.panels.flatMap((panel) => panel.front));
  const solvers = solversToDraw(view, front);
  drawLegend(byId("panels-legend"), solvers.map((solver) => ({ solver })), !isFixed && front);
  const [items, axis] = [new Map(), chooseAxis("panels-axis", view.cases)];
  panelWatcher?.disconnect();
  panelWatcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting && entry.target.isConnected)) {
      const item = items.get(target);
      drawPanel(target, item, solvers, axis, fronts.get(item.penalty) ?? front, view);
      panelWatcher.unobserve(target);
    }
  }, { rootMargin: "600px" });
  for (const item of view.cases) {
    const svg = addPanel(byId("panels"), item, item.label);
    items.set(svg, item);
    panelWatcher.observe(svg);
  }
}
