// The first view: all solvers against the best, where the leader loses, and the same in figures.

function drawRanking(view) {
  const { panels, answer } = view;
  const figures = panels.flatMap((panel) => panel.pairs.flatMap((row) => row[0])).filter((value) => value !== null);
  const high = 1.1 * Math.max(2, ...figures);
  const boxes = panels.map(() => add(byId("ranking"), "div"));
  panels.forEach((panel, k) => drawRankingPanel(boxes[k], panel, high));
  for (const [role, name] of [["ours", "ours"], ["peer", "a peer"], ["yours", "yours"]]) {
    if (![...STYLES.values()].some((style) => style.role === role)) continue;
    addMark(byId("key"), { role, colour: "#555" });
    byId("key").append(`${name} `);
  }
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

function drawRankingPanel(box, panel, high) {
  const caption = `${panel.title}: time against the best`;
  const { table, addTrack } = addTracks(box, caption, ["Solver", "Time", "Solved"], 0.85, high);
  panel.solvers.forEach((solver, k) => {
    const [style, figures, isShort] = [STYLES.get(solver), panel.pairs[k][0], panel.solved[k] < panel.cases.length];
    const row = add(table, "tr", { class: `${style.role} ${k ? "" : "leader"}` });
    const name = add(row, "td", { class: "name" });
    const rival = panel.solvers[k ? 0 : 1] ?? solver;
    add(name, "a", { href: linkTo({ view: "duel", a: solver, b: rival }), title: `${solver}: head to head with ${rival}` }, solver);
    if (style.role !== "ours") add(name, "span", { class: "tag" }, style.role);
    const track = addTrack(row, figures, style, isShort);
    if (figures[0] === null) add(track, "span", { class: "remark" }, "solved nothing");
    add(row, "td", { class: "figure-cell" }, figures[0] === null ? "–" : formatFigure(figures[0]));
    add(row, "td", { class: `figure-cell ${isShort ? "short" : "remark"}` }, `${panel.solved[k]}/${panel.cases.length}`);
  });
}

function drawLosses(answer) {
  byId("losses-part").hidden = !answer?.losses.length;
  if (!answer?.losses.length) return;
  byId("losses-title").textContent = `Where ${answer.leader} loses`;
  byId("details").textContent = answer.details;
  const header = add(byId("losses"), "tr");
  ["Case", "To", "By", "from", "to"].forEach((head, k) => add(header, "th", { class: k < 2 ? "" : "figure-cell" }, head));
  for (const [place, winner, factor, ...interval] of answer.losses) {
    const [row, item] = [add(byId("losses"), "tr"), DATA.cases[place]];
    add(add(row, "td", { class: "wrap" }), "a", { href: linkTo({ view: "curves", case: item.name, front: [answer.leader, winner] }) }, item.label);
    add(row, "td", {}, winner);
    const cells = interval.length ? [factor, ...interval].map(formatFigure) : ["missed", "–", "–"];
    for (const cell of cells) add(row, "td", { class: "figure-cell" }, cell);
  }
}

function drawProfile(box, panel, view) {
  const slowdowns = panel.cases.map((place) => slowdownsOn(DATA.cases[place], panel.solvers, view));
  const end = 1.5 * Math.max(2, ...slowdowns.flat().filter(Number.isFinite));
  const series = panel.solvers.map((solver, k) => {
    const factors = slowdowns.map((row) => row[k]).filter(Number.isFinite).sort((a, b) => a - b);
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
