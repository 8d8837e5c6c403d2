// Ties the filters and the address to the views.

const VIEWS = {
  ranking: [drawRanking, "comparison", "comparison-legend", "glossary", "ranking", "key", "leader-times", "losses", "tables", "profiles"],
  duel: [drawDuel, "duel"],
  curves: [drawCurves, "case-plot", "case-legend", "case-absent"],
  panels: [drawPanels, "panels-legend", "panels"],
  cases: [drawHeatMaps, "heat-maps"],
  functions: [drawHotSpots, "hot-spots"],
  tuning: [drawTuning, "tuning"],
  scaling: [drawScaling, "scaling"],
  failures: [drawMisses],
  setting: [drawCosts, "memory", "costs"],
};

function filteredView() {
  const penalties = DATA.selections[0].views[DATA.main].panels.map(({ penalty }) => [penalty, capitalised(penalty)]);
  const penalty = choose("penalty", penalties.length > 1 ? [["both", "Both"], ...penalties] : penalties);
  const label = choose("tolerance", DATA.tolerances.map(([label]) => [label, label]), DATA.tolerances[DATA.main][0]);
  const option = (name, place) => [name, `${name} (${DATA.selections[place].cases.length})`];
  const workload = choose("workload", DATA.filters.filter(([, kind]) => kind === "all").map(([name, , place]) => option(name, place)));
  const filters = DATA.filters.filter(([name]) => name === workload);
  const kind = choose("kind", filters.map(([, name, place]) => option(name, place)));
  const selection = DATA.selections[filters.find(([, name]) => name === kind)[2]];
  const level = DATA.tolerances.findIndex(([other]) => other === label);
  const isWanted = (item) => penalty === "both" || item.penalty === penalty;
  const { answers, panels, sweeps } = selection.views[level];
  const cases = selection.cases.map((place) => DATA.cases[place]).filter(isWanted);
  const chosen = chosenSolvers();
  return {
    level, cases, chosen,
    isShown: (solver) => !chosen || chosen.has(solver),
    tolerance: DATA.tolerances[level][1],
    answer: answers[penalty],
    panels: panels.filter(isWanted),
    sweeps: sweeps.filter(isWanted),
  };
}

function drawAnswer({ answer, chosen }) {
  byId("verdict").textContent = answer?.sentence ?? "No such case has been run by every solver, so there is no verdict.";
  byId("answer").className = answer?.verdict === "clear" ? "clear" : "";
  const all = `all ${SOLVERS.length} solvers`;
  byId("scope").hidden = !chosen && !DATA.lineup.isChosen;
  byId("scope").textContent = !chosen ? `This report and its verdict are about only the ${counted(SOLVERS.length, "solver")} chosen with -s.`
    : chosen.size ? `This verdict is about ${all}. Everything below is about the ${chosen.size} chosen.`
    : `This verdict is about ${all}. None is chosen, so tick some above.`;
  const points = chosen ? [] : (answer?.points ?? []);
  byId("more").hidden = !points.length;
  emptied("points");
  for (const [heading, text] of points) {
    add(byId("points"), "dt", { class: STYLES.get(heading)?.role ?? "" }, heading);
    add(byId("points"), "dd", {}, text);
  }
}

// A narrow screen has no room for these above the comparison.
byId("more").open = innerWidth >= 900;
keepDrawn(() => {
  const view = filteredView();
  recolour(view.isShown);
  drawChooser(view.isShown);
  drawAnswer(view);
  const shown = Object.hasOwn(VIEWS, address().get("view")) ? address().get("view") : "ranking";
  for (const link of document.querySelectorAll("nav a")) {
    link.href = linkTo({ view: link.dataset.view });
    link.ariaCurrent = link.dataset.view === shown ? "page" : null;
    byId(`view-${link.dataset.view}`).hidden = link.dataset.view !== shown || view.chosen?.size === 0;
  }
  for (const [, ...parts] of Object.values(VIEWS)) parts.forEach(emptied);
  if (view.chosen?.size !== 0) VIEWS[shown][0](view);
});
