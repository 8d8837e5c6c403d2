// The performance profile of the solvers shown.

function drawProfile(box, panel, view) {
  if (!addHeading(box, panel, view)) return;
  const rivals = rivalsIn(panel, view);
  // Where none solved a case and one was stopped, there is no best time to be within a factor of.
  const all = casesOf(panel).map((item) => ({ item, best: bestOn(item, rivals, view) }));
  const cases = all.filter(({ item, best }) => best < Infinity || !rivals.some((solver) => outcomeOf(item, solver, view).kind === "stopped"));
  const factorsOf = (solver, name) => cases.map(({ item, best }) => outcomeOf(item, solver, view)[name] / best).filter((factor) => factor > 0);
  const solvers = rankingOf(panel, shownIn(panel, view)).map((row) => row.solver);
  const end = 1.5 * Math.max(2, ...solvers.flatMap((solver) => factorsOf(solver, "seconds")));
  const series = solvers.map((solver) => {
    const horizon = Math.max(1, Math.min(end, ...factorsOf(solver, "moment")));
    const factors = factorsOf(solver, "seconds").filter((factor) => factor <= horizon).sort((a, b) => a - b);
    const shares = [0, ...factors.map((_, count) => (count + 1) / cases.length)];
    return { solver, isStopped: horizon < end, x: [1, ...factors.flatMap((f) => [f, f]), horizon], y: shares.flatMap((share) => [share, share]) };
  });
  const svg = add(box, "svg", { class: "plot profile", role: "img", "aria-label": `Performance profile: ${panel.title}` });
  // The plot ends soon after the last step or stop, since the lines are level from there on.
  const last = Math.min(end, 1.3 * Math.max(2, ...series.map((line) => line.x.at(line.isStopped ? -1 : -2))));
  const xAxis = { title: "Within this factor of the best time", log: true, min: 1, max: last, format: formatFactor };
  const { front, isFixed } = frontOf(view, panel.front);
  drawChart(svg, series, xAxis, { title: "Cases solved", min: 0, max: 1.04, format: percent }, { front, isFixed });
  drawLegend(add(box, "div", { class: "legend chips", id: `profile-${panel.penalty}` }), series, !isFixed && front);
  if (cases.length < all.length) {
    add(box, "p", { class: "note" }, `This leaves out ${counted(all.length - cases.length, "case")} with no best time, where none of these solvers finished and some were stopped.`);
  }
}
