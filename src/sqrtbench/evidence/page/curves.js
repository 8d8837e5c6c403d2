// The curves of one case, and of all cases as small panels.

const AXES = {
  time: { name: "time", title: "Time", log: true, format: formatSeconds },
  step: { name: "steps", title: "Steps + 1", log: true },
  passes: { name: "passes over X", title: "Passes over X", log: true },
};

function chooseAxis(id, items) {
  const keys = Object.keys(AXES).filter((key) => key !== "passes" || items.some((item) => item.passSeconds));
  return choose(id, keys.map((key) => [key, AXES[key].name]), "time", "axis");
}

function frontOn(item, view) {
  return inFront(view.panels.find((panel) => panel.penalty === item.penalty)?.front ?? []);
}

// Nothing is known between two points, so a straight line would claim accuracy too early.
function stairs(times, heights, startsAtOne) {
  const y = [startsAtOne ? Math.max(heights[0], 1) : heights[0], ...heights.flatMap((height) => [height, height])];
  return { x: times.flatMap((time) => [time, time]), y: y.slice(0, -1) };
}

// Returns whether a solver is drawn: a setting that the pictures leave out is, once it is in front.
function isDrawn(solver, view, front) {
  const panels = view.panels.filter((panel) => panel.solvers.includes(solver));
  return front.has(solver) || !panels.length || panels.some((panel) => shownIn(panel).includes(solver));
}

function seriesOf(item, metric, axis, view, front) {
  const isLog = metric === "suboptimality" || metric === "duality_gap";
  const unit = axis === "passes" ? item.passSeconds : 1;
  const curves = Object.entries(item.curves).filter(([solver, curve]) => unit && metric in curve && (axis !== "step" || axis in curve) && isDrawn(solver, view, front));
  return curves.map(([solver, curve]) => {
    const y = isLog ? curve[metric].map((value) => Math.max(value, DATA.floor)) : curve[metric];
    if (axis === "step") return { solver, y, x: curve.step.map((step) => step + 1) };
    const outcome = item.outcomes[solver][view.level];
    const hasBar = metric === "suboptimality" && Array.isArray(outcome) && outcome[1] !== null;
    return { solver, ...stairs(curve.time.map((time) => time / unit), y, isLog), bar: hasBar && [outcome[1] / unit, outcome[2] / unit, view.tolerance] };
  });
}

function drawCurves(view) {
  const name = choose("case", view.cases.map((item) => [item.name, item.label]));
  const item = view.cases.find((item) => item.name === name);
  if (!item) return;
  const known = DATA.metrics.filter(([metric], k) => !k || Object.values(item.curves).some((curve) => metric in curve));
  const metric = choose("metric", known.map(([key, [label]]) => [key, label]));
  const axis = chooseAxis("axis", [item]);
  const [title, meaning] = known.find(([key]) => key === metric)[1];
  byId("about").textContent = `${item.name}. ${item.about} ${title}: ${meaning}`;

  const front = frontOn(item, view);
  const entries = Object.keys(item.outcomes).filter((solver) => isDrawn(solver, view, front)).map((solver) => {
    const found = result(item, solver, view);
    const [seconds, remark] = typeof found === "number" ? [found, formatSeconds(found)] : [item.atLeast[solver]?.[view.level] ? 1e98 : 1e99, found];
    return { solver, seconds, remark, label: solver + (item.looped.includes(solver) ? " ↻" : "") + (item.curves[solver]?.hasDual === false ? " †" : "") };
  });
  entries.sort((a, b) => a.seconds - b.seconds || b.remark.localeCompare(a.remark));
  drawLegend(byId("case-legend"), entries.filter((entry) => entry.remark !== "skipped"), front);
  const yAxis = { title, log: metric === "suboptimality" || metric === "duality_gap" };
  const level = metric === "suboptimality" ? view.tolerance : undefined;
  drawChart(byId("case-plot"), seriesOf(item, metric, axis, view, front), AXES[axis], yAxis, { front, level });
}

let panelWatcher;

// A panel is drawn when it comes into sight, so that hundreds open at once.
function drawPanels(view) {
  const front = inFront(view.panels.flatMap((panel) => panel.front));
  const solvers = new Set(view.panels.flatMap(shownIn));
  drawLegend(byId("panels-legend"), [...solvers].map((solver) => ({ solver })), front);
  const [items, axis] = [new Map(), chooseAxis("panels-axis", view.cases)];
  const yAxis = { log: true, min: DATA.floor, max: 3, ticks: [1, 1e-3, 1e-6, 1e-9, 1e-12] };
  panelWatcher?.disconnect();
  panelWatcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      const series = seriesOf(items.get(target), "suboptimality", axis, view, front).map((line) => ({ ...line, bar: null }));
      drawChart(target, series, AXES[axis], yAxis, { front, level: view.tolerance, small: true });
      panelWatcher.unobserve(target);
    }
  }, { rootMargin: "600px" });
  for (const item of view.cases) {
    const link = add(byId("panels"), "a", { href: linkTo({ view: "curves", case: item.name }), title: item.name });
    add(link, "span", {}, item.label);
    const svg = add(link, "svg", { class: "plot", "aria-hidden": true });
    items.set(svg, item);
    panelWatcher.observe(svg);
  }
}
