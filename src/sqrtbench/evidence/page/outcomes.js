// How a solver fared on a case: it solved it, it was stopped, it failed, or it does not apply.

const KINDS = { behind: "stopped", skipped: "skipped" };
// A bound below this says only that the solver was stopped about when the other finished.
const LEAST_BOUND = 1.1;

// Returns the kind of outcome and its words; for a solve its seconds, and for a stop its moment.
function outcomeOf(item, solver, view) {
  const found = item.outcomes[solver]?.[view.level];
  if (!found) return { kind: "skipped", words: "not run" };
  if (Array.isArray(found)) {
    const [seconds, low, high] = found;
    return { kind: "solved", words: formatSeconds(seconds), seconds, low, high };
  }
  const moment = found === "behind" ? item.stoppedAt[solver] : null;
  const words = DATA.words[found] + (moment ? ` at ${formatSeconds(moment, 2)}` : "");
  return { kind: KINDS[found] ?? "failed", words, moment };
}

// Returns the least time of some solvers on a case; infinite if none of them solved it.
const bestOn = (item, solvers, view) => Math.min(...solvers.map((solver) => outcomeOf(item, solver, view).seconds ?? Infinity));

const casesOf = (panel) => panel.cases.map((place) => DATA.cases[place]);

// Returns a panel's solvers that the pictures show: those chosen, or of one's many settings the fastest.
function shownIn(panel, view) {
  if (view.chosen) return panel.solvers.filter(view.isShown);
  return address().get("settings") === "all" ? panel.solvers : panel.shown;
}

// Returns a panel's solvers that a best time is taken from.
const rivalsIn = (panel, view) => panel.solvers.filter(view.isShown);

// Says which of the chosen solvers have no place in a panel, and why.
function noteAbsent(box, panel, view) {
  const absent = [...(view.chosen ?? [])].filter((solver) => !panel.solvers.includes(solver));
  const skips = (solver) => casesOf(panel).every((item) => item.outcomes[solver]?.[view.level] === "skipped");
  for (const [solvers, why] of [[absent.filter(skips), "Does not apply"], [absent.filter((solver) => !skips(solver)), "Not raced beside the others"]]) {
    if (solvers.length) add(box, "p", { class: "absent" }, `${why}: ${solvers.join(", ")}.`);
  }
}

// Adds a panel's heading, and returns whether any solver is shown in it.
function addHeading(box, panel, view) {
  add(box, "h3", {}, panel.title);
  noteAbsent(box, panel, view);
  return shownIn(panel, view).length > 0;
}
