"use strict";
// Ties the page's controls to its charts.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const hidden = new Set();
// Relative accuracies below this are rounding, and are drawn at it.
const FLOOR = 1e-12;

function drawCase() {
  const { about, curves, outcomes } = DATA.cases[byId("case").value];
  const known = DATA.metrics.filter(([name]) => Object.values(curves).some((curve) => name in curve));
  const chosen = known.find(([name]) => name === byId("metric").value) ?? DATA.metrics[0];
  const [metric, [title, meaning]] = chosen;
  byId("metric").replaceChildren(...known.map(([name, [label]]) => new Option(label, name, false, name === metric)));
  byId("about").textContent = `${about} ${title}: ${meaning}`;

  const axis = byId("axis").value;
  const log = metric === "suboptimality" || metric === "duality_gap";
  const series = Object.entries(curves)
    .filter(([solver, curve]) => !hidden.has(solver) && metric in curve && axis in curve)
    .map(([solver, curve]) => ({
      solver,
      x: axis === "step" ? curve.step.map((step) => step + 1) : curve.time,
      y: log ? curve[metric].map((value) => Math.max(value, FLOOR)) : curve[metric],
    }));
  const xAxis = axis === "time" ? { title: "Time", format: formatSeconds } : { title: "Iterations + 1" };
  drawChart(byId("case-plot"), series, { ...xAxis, log: true }, { title, log });

  const entries = Object.entries(outcomes)
    .sort(([, a], [, b]) => (a[1] ?? Infinity) - (b[1] ?? Infinity) || b[0].localeCompare(a[0]))
    .map(([solver, [remark]]) => ({ solver, remark, label: solver + (curves[solver]?.hasDual === false ? " †" : "") }));
  drawLegend(byId("case-legend"), byId("case-plot"), entries, hidden, drawCase);
}

byId("case").append(...DATA.cases.map((item, place) => new Option(item.name, place)));
for (const id of ["case", "metric", "axis"]) byId(id).onchange = drawCase;
window.onresize = drawCase;
drawCase();
