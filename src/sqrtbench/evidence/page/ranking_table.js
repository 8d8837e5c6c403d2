// The ranking in figures. Those that depend on the solvers shown are worded here.

function drawRankingTables(view) {
  const showsIntervals = (byId("intervals").checked = address().get("intervals") === "yes");
  byId("intervals").onchange = () => go({ intervals: showsIntervals ? [] : "yes" });
  byId("tables").classList.toggle("stacked", showsIntervals);
  const isShown = (head) => showsIntervals || !["from", "to"].includes(head);
  for (const panel of view.panels) {
    const solvers = rivalsIn(panel, view);
    if (!solvers.length) continue;
    const timed = casesOf(panel).map((item) => [item, bestOn(item, solvers, view)]).filter(([, best]) => best < Infinity);
    const rows = rankingOf(panel, solvers).map((row) => {
      const hasEnds = row.high === null || hasWidth(row.low, row.high);
      const ends = [row.low, row.high].map((end) => (hasEnds && end !== null ? formatFigure(end) : "–"));
      return [row.solver, row.solved, ...row.cells, ratioCell(row), ...ends, worstCell(row.solver, timed, view)];
    });
    const columns = panel.header.map((_, k) => (k < 2 ? Array.from : aligned)(rows.map((row) => row[k])));
    const cells = rows.map((_, place) => columns.map((column) => column[place]));
    const table = addTable(byId("tables"), [panel.header, ...cells], 2, isShown);
    table.createCaption().textContent = panel.title;
  }
}

// Returns a solver's largest time over the best. It is a bound if it was stopped or failed anywhere.
function worstCell(solver, timed, view) {
  const outcomes = timed.map(([item, best]) => ({ ...outcomeOf(item, solver, view), best, charge: item.charges[view.level] })).filter(({ kind }) => kind !== "skipped");
  const worst = Math.max(...outcomes.map(({ kind, seconds, moment, best, charge }) => (kind === "failed" ? charge : (seconds ?? moment)) / best));
  const isBound = outcomes.some(({ kind }) => kind !== "solved");
  if (outcomes.every(({ kind }) => kind === "failed")) return "–";
  return worst >= (isBound ? LEAST_BOUND : 1) ? ratioCell({ ratio: worst, isBound }) : "–";
}
