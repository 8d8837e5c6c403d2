// The first view: all solvers against the best, where the leader loses, and the same in figures.

function drawRanking(view) {
  const { panels, answer } = view;
  const figures = panels.flatMap((panel) => panel.pairs.flatMap((row, k) => (shownIn(panel).includes(panel.solvers[k]) ? row[0].slice(0, panel.behind[k] ? 1 : 3) : []))).filter((value) => value !== null);
  const isAnyStopped = panels.some((panel) => panel.behind.some(Boolean));
  const high = Math.max(2, ...figures) ** (isAnyStopped ? 1.1 : 1) * 1.1;
  byId("stopped-note").hidden = !isAnyStopped;
  byId("settings-choice").hidden = panels.every((panel) => panel.shown.length === panel.solvers.length);
  byId("settings").checked = address().get("settings") === "all";
  byId("settings").onchange = () => go({ settings: byId("settings").checked ? "all" : [] });
  const boxes = panels.map(() => add(byId("ranking"), "div"));
  panels.forEach((panel, k) => drawRankingPanel(boxes[k], panel, high));
  for (const [role, name] of [["ours", "ours"], ["peer", "a peer"], ["yours", "yours"]]) {
    if (![...STYLES.values()].some((style) => style.role === role)) continue;
    addMark(byId("key"), { role, colour: "#555" });
    byId("key").append(`${name} `);
  }
  drawLeaderTimes(view);
  drawLosses(answer);

  const showsIntervals = (byId("intervals").checked = address().get("intervals") === "yes");
  byId("intervals").onchange = () => go({ intervals: showsIntervals ? [] : "yes" });
  byId("tables").classList.toggle("stacked", showsIntervals);
  for (const panel of panels) {
    const isShown = (head) => head !== "Whose" && (showsIntervals || !["from", "to"].includes(head));
    addTable(byId("tables"), panel.table, 2, isShown).createCaption().textContent = panel.title;
  }
  const frames = panels.map(() => add(byId("profiles"), "div"));
  panels.forEach((panel, k) => drawProfile(frames[k], panel, view));
}

const family = (solver) => solver.replace(/\[.*\]/s, "");

function drawRankingPanel(box, panel, high) {
  const caption = `${panel.title}: time against the best`;
  const { table, addTrack } = addTracks(box, caption, ["Solver", "Time", "Solved"], 0.85, high);
  const shown = shownIn(panel);
  table.classList.toggle("worded", panel.behind.some(Boolean));
  panel.solvers.forEach((solver, k) => {
    if (!shown.includes(solver)) return;
    const [style, figures, isShort] = [STYLES.get(solver), panel.pairs[k][0], panel.solved[k] < panel.cases.length];
    const row = add(table, "tr", { class: `${style.role} ${k ? "" : "leader"}` });
    const name = add(row, "td", { class: "name" });
    const rival = shown[k ? 0 : 1] ?? solver;
    const kin = panel.solvers.filter((other) => family(other) === family(solver));
    const [text, tag] = kin.every((other) => shown.includes(other)) ? [solver, style.role] : [family(solver), `best of ${kin.length}`];
    add(name, "a", { href: linkTo({ view: "duel", a: solver, b: rival }), title: `${solver}: head to head with ${rival}` }, text);
    if (tag !== "ours") add(name, "span", { class: "tag" }, tag);
    const hasMissed = panel.solved[k] + panel.behind[k] < panel.cases.length;
    const track = addTrack(row, figures, style, hasMissed, k && panel.behind[k] ? 1 : 0);
    if (figures[0] === null) add(track, "span", { class: "remark" }, "solved nothing");
    add(row, "td", { class: "figure-cell" }, panel.figures[k]);
    add(row, "td", { class: `figure-cell ${isShort ? "short" : "remark"}` }, `${panel.solved[k]}/${panel.cases.length}`);
  });
}

// A row for each workload, and on it a mark for each case.
function drawLeaderTimes(view) {
  const { leader, span } = view.answer ?? {};
  if (!span) return;
  const timed = view.cases.map((item) => [item, result(item, leader, view)]).filter(([, found]) => typeof found === "number");
  const times = timed.map(([, seconds]) => seconds);
  const [low, high] = [Math.min(1e-3, ...times) / 1.5, Math.max(1, ...times) * 1.5];
  const { table, addTrack, at } = addTracks(byId("leader-times"), `How long ${leader} takes on each case: ${span}`, ["Workload", "Solved"], low, high, formatSeconds, 75);
  for (const [workload, name] of DATA.workloads) {
    const [own, count] = [timed.filter(([item]) => item.workload === workload), view.cases.filter((item) => item.workload === workload).length];
    if (!count) continue;
    const row = add(table, "tr");
    add(row, "td", { class: "name" }, capitalised(name));
    const track = addTrack(row);
    for (const [item, seconds] of own) {
      const words = `${item.label}: ${formatSeconds(seconds)}`;
      const link = add(track, "a", { href: linkTo({ view: "curves", case: item.name }), title: words, "aria-label": words, tabindex: -1 });
      addMark(link, STYLES.get(leader), false, { style: `left: ${at(seconds)}` });
    }
    add(row, "td", { class: `figure-cell ${own.length < count ? "short" : "remark"}` }, `${own.length}/${count}`);
  }
}

function drawLosses(answer) {
  byId("losses-part").hidden = !answer?.losses.length;
  if (!answer?.losses.length) return;
  byId("losses-title").textContent = `Where ${answer.leader} loses`;
  byId("details").textContent = answer.details;
  const header = add(byId("losses"), "tr");
  ["Case", "To", "By", "from", "to"].forEach((head, k) => add(header, "th", { class: k < 2 ? "" : "figure-cell" }, head));
  for (const [place, winner, behind, figures] of answer.losses) {
    const [row, item] = [add(byId("losses"), "tr"), DATA.cases[place]];
    add(add(row, "td", { class: "wrap" }), "a", { href: linkTo({ view: "curves", case: item.name, front: [answer.leader, winner] }) }, item.label);
    add(row, "td", {}, winner);
    const cells = figures.length ? figures.map(formatFigure) : [behind || "missed", "–", "–"];
    for (const cell of cells) add(row, "td", { class: "figure-cell" }, cell);
  }
}

function drawProfile(box, panel, view) {
  const slowdowns = panel.cases.map((place) => slowdownsOn(DATA.cases[place], panel.solvers, view));
  const end = Math.min(1.5 * Math.max(2, ...slowdowns.flat().filter(Number.isFinite)), panel.horizon ?? Infinity);
  const series = shownIn(panel).map((solver) => {
    const factors = slowdowns.map((row) => row[panel.solvers.indexOf(solver)]).filter((factor) => factor <= end).sort((a, b) => a - b);
    const shares = [0, ...factors.map((_, count) => (count + 1) / panel.cases.length)];
    return { solver, x: [1, ...factors.flatMap((f) => [f, f]), end], y: shares.flatMap((share) => [share, share]) };
  });
  add(box, "h3", {}, panel.title);
  const svg = add(box, "svg", { class: "plot profile", role: "img", "aria-label": `Performance profile: ${panel.title}` });
  const xAxis = { title: "Within this factor of the best time", log: true, min: 1, max: end, format: formatFactor };
  const front = inFront(panel.front);
  drawChart(svg, series, xAxis, { title: "Cases solved", min: 0, max: 1.04, format: percent }, { front });
  drawLegend(add(box, "div", { class: "legend chips", id: `profile-${panel.penalty}` }), series, front);
}
