// Ties the filters and the address to the views.

const VIEWS = {
  ranking: [drawRanking, "ranking", "key", "leader-times", "losses", "tables", "profiles"],
  duel: [drawDuel, "duel"],
  curves: [drawCurves, "case-plot", "case-legend"],
  panels: [drawPanels, "panels-legend", "panels"],
  cases: [drawHeatMaps, "heat-maps"],
  tuning: [drawTuning, "tuning"],
  scaling: [drawScaling, "scaling"],
  failures: [() => {}],
  setting: [() => addTable(byId("costs"), DATA.costs, 1), "costs"],
};

// Returns a solver's seconds on a case, or the word for why it has none.
function result(item, solver, view) {
  const outcome = item.outcomes[solver]?.[view.level] ?? "not run";
  return Array.isArray(outcome) ? outcome[0] : outcome;
}

// Returns each solver's time over the best on a case; infinite where it has none.
function slowdownsOn(item, solvers, view) {
  const seconds = solvers.map((solver) => result(item, solver, view)).map((found) => (typeof found === "number" ? found : Infinity));
  const best = Math.min(...seconds);
  return seconds.map((value) => (value === Infinity ? value : value / best));
}

// Returns a panel's solvers that the pictures show: of one's many settings, only the fastest.
const shownIn = (panel) => (address().get("settings") === "all" ? panel.solvers : panel.shown);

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
  return { level, tolerance: DATA.tolerances[level][1], cases, answer: answers[penalty], panels: panels.filter(isWanted), sweeps: sweeps.filter(isWanted) };
}

keepDrawn(() => {
  const view = filteredView();
  byId("verdict").textContent = view.answer?.sentence ?? "No such case has been run by every solver, so there is no verdict.";
  byId("answer").className = view.answer?.verdict === "clear" ? "clear" : "";
  emptied("points");
  for (const [heading, text] of view.answer?.points ?? []) {
    add(byId("points"), "dt", { class: STYLES.get(heading)?.role ?? "" }, heading);
    add(byId("points"), "dd", {}, text);
  }
  const shown = Object.hasOwn(VIEWS, address().get("view")) ? address().get("view") : "ranking";
  for (const link of document.querySelectorAll("nav a")) {
    link.href = linkTo({ view: link.dataset.view });
    link.ariaCurrent = link.dataset.view === shown ? "page" : null;
    byId(`view-${link.dataset.view}`).hidden = link.dataset.view !== shown;
  }
  for (const [, ...parts] of Object.values(VIEWS)) parts.forEach(emptied);
  VIEWS[shown][0](view);
});
