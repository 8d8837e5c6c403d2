// The first view: the families against each other, all solvers against the best, and where it loses.

const family = (solver) => solver.replace(/\[.*\]/s, "");

// Returns the ranking of some of a panel's solvers, against the first of them in preference.
function rankingOf(panel, solvers) {
  const leader = panel.solvers.findIndex((solver) => solvers.includes(solver));
  const places = (panel.orders[leader] ?? []).filter((k) => solvers.includes(panel.solvers[k]));
  return places.map((k) => ({ ...panel.rows[k], solver: panel.solvers[k], isLeader: k === leader, ...pairOf(panel, k, leader) }));
}

// Returns one solver's time over another's, which is null if it was not measured.
function pairOf(panel, slower, faster) {
  const [count, ratio = null, isBound = false, low = null, high = null] = panel.pairs[slower][faster];
  return { count, ratio, isBound, low, high };
}

const ratioCell = ({ ratio, isBound }) => (ratio === null ? "–" : (isBound ? formatBound : formatFigure)(ratio));

function drawRanking(view) {
  const { panels, chosen } = view;
  const hasFamilies = !chosen && panels.some((panel) => panel.families);
  const compared = panels.map((panel) => (hasFamilies && panel.families) || shownIn(panel, view));
  const shown = panels.map((panel) => shownIn(panel, view));
  drawComparison(view, compared, hasFamilies);
  byId("ranking-title").hidden = compared.flat().length === shown.flat().length;
  if (!byId("ranking-title").hidden) drawRankings(panels.map(() => add(byId("ranking"), "div")), shown, view);

  byId("settings-choice").hidden = Boolean(chosen) || panels.every((panel) => panel.shown.length === panel.solvers.length);
  byId("settings").checked = address().get("settings") === "all";
  byId("settings").onchange = () => go({ settings: byId("settings").checked ? "all" : [] });
  for (const [role, name] of [["ours", "ours"], ["peer", "a peer"], ["yours", "yours"]]) {
    if (!shown.flat().some((solver) => STYLES.get(solver).role === role)) continue;
    addMark(byId("key"), { role, colour: "var(--faint)" });
    byId("key").append(`${name} `);
  }
  for (const [name, meaning] of DATA.glossary.filter(([name]) => shown.flat().some((solver) => family(solver) === name))) {
    add(byId("glossary"), "b", {}, name);
    byId("glossary").append(`: ${meaning} `);
  }
  if (byId("looping")) byId("looping").hidden = Boolean(chosen);
  drawLeaderTimes(view);
  drawLosses(view);
  drawRankingTables(view);
  const frames = panels.map(() => add(byId("profiles"), "div"));
  panels.forEach((panel, k) => drawProfile(frames[k], panel, view));
}

// For each penalty, the ranking of some solvers among themselves, and their curves on a few cases.
function drawComparison(view, compared, hasFamilies) {
  const solvers = SOLVERS.filter((solver) => compared.flat().includes(solver));
  const yours = solvers.some((solver) => STYLES.get(solver).role === "yours") ? ", and yours," : "";
  const whom = hasFamilies ? `The families${yours}` : view.chosen || DATA.lineup.isChosen ? "The chosen solvers" : "All solvers";
  byId("comparison-title").textContent = `${whom} against each other`;
  const front = new Set(view.chosen ?? view.panels.flatMap((panel) => panel.front));
  drawLegend(byId("comparison-legend"), solvers.filter((solver) => front.has(solver)).map((solver) => ({ solver })));
  const rows = view.panels.map(() => add(byId("comparison"), "div", { class: "comparison" }));
  const boxes = rows.map((row) => add(row, "div"));
  const grids = rows.map((row) => add(row, "div", { class: "panels" }));
  drawRankings(boxes, compared, view);
  view.panels.forEach((panel, k) => {
    if (!compared[k].length) return;
    const items = panel.samples.map((place) => DATA.cases[place]);
    const frames = items.map((item) => addPanel(grids[k], item, item.shortLabel, compared[k]));
    items.forEach((item, place) => drawPanel(frames[place], item, compared[k], "time", front, view));
  });
}

// Draws the ranking of some solvers for each penalty, all on one scale.
function drawRankings(boxes, solvers, view) {
  const rankings = view.panels.map((panel, k) => rankingOf(panel, solvers[k]));
  const ends = rankings.flat().flatMap((row) => (hasWidth(row.low, row.high) ? [row.ratio, row.low, row.high] : [row.ratio])).filter(Boolean);
  const room = rankings.flat().some((row) => row.isBound) ? 1.1 : 1; // For an arrow.
  const limits = [Math.min(0.85, ...ends.map((end) => end / 1.05)), Math.max(2, ...ends) ** room * 1.1];
  view.panels.forEach((panel, k) => {
    if (!rankings[k].length) return addHeading(boxes[k], panel, view);
    drawRankingPanel(boxes[k], panel, rankings[k], limits);
    noteAbsent(boxes[k], panel, view);
  });
}

function drawRankingPanel(box, panel, ranking, limits) {
  const leader = ranking.find((row) => row.isLeader).solver;
  const { table, addTrack, markAxis } = addTracks(box, `${panel.title}: time against ${leader}`, ["Solver", "Time", "Solved"], ...limits);
  const solvers = ranking.map((row) => row.solver);
  for (const entry of ranking) {
    const { solver, ratio, isLeader } = entry;
    const style = STYLES.get(solver);
    const row = add(table, "tr", { class: `${style.role} ${isLeader ? "leader" : ""}` });
    const name = add(add(row, "td", { class: "name" }), "div");
    const rival = solvers.find((other) => other !== solver) ?? solver;
    const kin = panel.solvers.filter((other) => family(other) === family(solver));
    const standsForAll = !chosenSolvers() && !kin.every((other) => solvers.includes(other));
    const [text, tag] = standsForAll ? [family(solver), `best of ${kin.length}`] : [solver, style.role];
    addName(name, "a", { href: linkTo({ view: "duel", a: solver, b: rival }), title: `${solver}: head to head with ${rival}` }, text);
    if (tag !== "ours") name.append(" ", add(name, "span", { class: "tag" }, tag));
    const track = addTrack(row, [ratio, entry.low, entry.high], style, entry.hasFailed, entry.isBound ? 1 : 0);
    if (ratio === null) add(track, "span", { class: "remark" }, entry.hasSolved ? "no ratio measured" : "solved nothing");
    add(row, "td", { class: "figure-cell", title: ratio === null ? "" : `On ${counted(entry.count, "case")}` }, ratioCell(entry));
    addSolved(row, entry.solved);
  }
  markAxis();
}

// Adds a count of solved cases, with what became of the rest in smaller print.
function addSolved(row, text) {
  const [count, rest] = text.split(/ (?=\()/);
  const cell = add(add(row, "td", { class: "solved" }), "div", {}, count);
  if (rest) cell.append(" ", add(cell, "small", { class: rest.includes("failed") ? "short" : "" }, rest));
}

// A row for each workload, and on it a mark for each case.
function drawLeaderTimes(view) {
  const leader = view.answer?.preference.find(view.isShown);
  const timed = view.cases.map((item) => [item, outcomeOf(item, leader, view).seconds]).filter(([, seconds]) => seconds);
  if (!timed.length) return;
  const times = timed.map(([, seconds]) => seconds);
  const span = [...new Set([Math.min(...times), Math.max(...times)].map((end) => formatSeconds(end, 2)))].join(" to ");
  const [low, high] = [Math.min(1e-3, ...times) / 1.5, Math.max(1, ...times) * 1.5];
  const caption = `How long ${leader} takes on each case: ${span}`;
  const { table, addTrack, markAxis, at } = addTracks(byId("leader-times"), caption, ["Workload", "Solved"], low, high, formatSeconds, 75);
  for (const [workload, name] of DATA.workloads) {
    const items = view.cases.filter((item) => item.workload === workload);
    if (!items.length) continue;
    const row = add(table, "tr");
    add(add(row, "td", { class: "name" }), "div", {}, capitalised(name));
    const track = addTrack(row);
    for (const [item, seconds] of timed.filter(([item]) => item.workload === workload)) {
      const words = `${item.label}: ${formatSeconds(seconds)}`;
      const link = add(track, "a", { href: linkTo({ view: "curves", case: item.name }), title: words, "aria-label": words, tabindex: -1 });
      addMark(link, STYLES.get(leader), false, { style: `left: ${at(seconds)}` });
    }
    addSolved(row, solvedCell(items.map((item) => outcomeOf(item, leader, view).kind)));
  }
  markAxis();
}

function solvedCell(kinds) {
  const count = (kind) => kinds.filter((other) => other === kind).length;
  const words = { stopped: "stopped", failed: "failed", skipped: count("skipped") > 1 ? "do not apply" : "does not apply" };
  const rest = Object.keys(words).filter(count).map((kind) => `${count(kind)} ${words[kind]}`);
  return `${count("solved")} of ${kinds.length}${rest.length ? ` (${rest.join(", ")})` : ""}`;
}

// The losses belong to the verdict, which is about all solvers.
function drawLosses({ answer, chosen, ...view }) {
  byId("losses-part").hidden = Boolean(chosen) || !answer?.losses.length;
  if (byId("losses-part").hidden) return;
  byId("losses-title").textContent = `Where ${answer.leader} loses`;
  byId("details").textContent = answer.details;
  const header = add(byId("losses"), "tr");
  ["Case", "To", "By", "from", "to"].forEach((head, k) => add(header, "th", { class: k < 2 ? "" : "figure-cell" }, head));
  for (const [place, winner, factor, low, high] of answer.losses) {
    const [row, item] = [add(byId("losses"), "tr"), DATA.cases[place]];
    addName(add(row, "td", { class: "wrap" }), "a", { href: linkTo({ view: "curves", case: item.name, front: [answer.leader, winner] }) }, item.label);
    add(row, "td", {}, winner);
    const { kind, words } = outcomeOf(item, answer.leader, view);
    const by = kind === "solved" ? formatFigure(factor) : kind === "stopped" && factor >= LEAST_BOUND ? `${formatBound(factor)} (stopped)` : words;
    const ends = hasWidth(low, high) ? [low, high].map(formatFigure) : ["–", "–"];
    for (const cell of [by, ...ends]) add(row, "td", { class: "figure-cell" }, cell);
  }
}
