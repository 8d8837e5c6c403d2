"use strict";
// Ties the page's controls to its charts.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const hidden = new Set();
// Relative accuracies below this are rounding, and are drawn at it.
const FLOOR = 1e-12;

// An outcome is a status, or the seconds and the ends of their interval. Returns the status or the seconds.
function result(item, solver) {
  const outcome = item.outcomes[solver]?.[byId("tolerance").selectedIndex] ?? "not run";
  return Array.isArray(outcome) ? outcome[0] : outcome;
}

function drawOverview() {
  const [tolerance, penalty] = [+byId("tolerance").value, byId("penalty").value];
  for (const section of document.querySelectorAll("[data-tolerance]")) {
    section.hidden = +section.dataset.tolerance !== tolerance;
  }
  const lines = DATA.overviews.find((o) => o.tolerance === tolerance && o.penalty === penalty)?.lines ?? [];
  const xAxis = { title: "Within this factor of the best time", log: true, min: 1, max: lines[0]?.x.at(-1) };
  const yAxis = { title: "Cases solved", min: 0, max: 1, format: percent };
  drawChart(byId("profile-plot"), lines.filter((line) => !hidden.has(line.solver)), xAxis, yAxis);
  const entries = lines.map(({ solver, y }) => ({ solver, label: solver, remark: percent(y.at(-1)) }));
  drawLegend(byId("profile-legend"), byId("profile-plot"), entries, hidden, drawAll);

  const solvers = lines.map((line) => line.solver);
  const rows = DATA.cases.flatMap((item, place) => {
    const choose = () => {
      byId("case").value = place;
      drawCase();
    };
    return item.penalty === penalty ? [{ name: item.name, choose, cells: solvers.map((s) => result(item, s)) }] : [];
  });
  drawHeatMap(byId("heat-map"), solvers, rows);
}

function percent(share) {
  return `${Math.round(100 * share)}%`;
}

// One bar per tolerance reached, at that level, or at the height of the point that reached it.
function spreadBars(curve, outcomes, metric, heights) {
  return DATA.tolerances.flatMap((tolerance, k) => {
    const reached = curve.suboptimality.findIndex((value) => value <= tolerance);
    if (!Array.isArray(outcomes[k]) || reached < 0) return [];
    return [[outcomes[k][1], outcomes[k][2], metric === "suboptimality" ? tolerance : heights[reached]]];
  });
}

function drawCase() {
  const item = DATA.cases[byId("case").value];
  const { about, curves, outcomes } = item;
  const known = DATA.metrics.filter(([name]) => Object.values(curves).some((curve) => name in curve));
  const chosen = known.find(([name]) => name === byId("metric").value) ?? DATA.metrics[0];
  const [metric, [title, meaning]] = chosen;
  byId("metric").replaceChildren(...known.map(([name, [label]]) => new Option(label, name, false, name === metric)));
  byId("about").textContent = `${about} ${title}: ${meaning}`;

  const axis = byId("axis").value;
  const log = metric === "suboptimality" || metric === "duality_gap";
  const series = Object.entries(curves)
    .filter(([solver, curve]) => !hidden.has(solver) && metric in curve && axis in curve)
    .map(([solver, curve]) => {
      const y = log ? curve[metric].map((value) => Math.max(value, FLOOR)) : curve[metric];
      if (axis === "step") return { solver, y, x: curve.step.map((step) => step + 1) };
      return { solver, y, x: curve.time, bars: spreadBars(curve, outcomes[solver], metric, y) };
    });
  const xAxis = axis === "time" ? { title: "Time", format: formatSeconds } : { title: "Iterations + 1" };
  drawChart(byId("case-plot"), series, { ...xAxis, log: true }, { title, log });

  const entries = Object.keys(outcomes).map((solver) => {
    const found = result(item, solver);
    const [seconds, remark] = typeof found === "number" ? [found, formatSeconds(found)] : [Infinity, found];
    return { solver, seconds, remark, label: solver + (curves[solver]?.hasDual === false ? " †" : "") };
  });
  entries.sort((a, b) => a.seconds - b.seconds || b.remark.localeCompare(a.remark));
  drawLegend(byId("case-legend"), byId("case-plot"), entries, hidden, drawAll);
}

function drawAll() {
  drawOverview();
  drawCase();
}

byId("case").append(...DATA.cases.map((item, place) => new Option(item.name, place)));
for (const id of ["case", "metric", "axis"]) byId(id).onchange = drawCase;
for (const id of ["tolerance", "penalty"]) byId(id).onchange = drawAll;
window.onresize = drawAll;
drawAll();
