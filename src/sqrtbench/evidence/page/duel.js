// Two solvers head to head, case by case.

const UNDECIDED = { colour: "#777", role: "ours" };

function drawDuel(view) {
  const solvers = [...new Set([...view.panels.flatMap((panel) => panel.solvers), ...view.cases.flatMap((item) => item.paired ?? [])])];
  const options = solvers.map((solver) => [solver, solver]);
  const front = view.panels[0]?.front ?? [];
  const a = choose("a", options, front.find((solver) => STYLES.get(solver).role === "yours") ?? front[0]);
  const b = choose("b", options, [...front, ...solvers].find((solver) => solver !== a) ?? a);
  const parts = view.panels.map((panel) => {
    const rows = view.cases.filter((item) => item.penalty === panel.penalty).flatMap((item) => pairOn(item, a, b, view));
    const [first, second] = [a, b].map((solver) => panel.solvers.indexOf(solver));
    const [overall, stopped] = [panel.pairs[first]?.[second], [first, second].map((place) => Math.sign(panel.behind[place]))];
    return { panel, overall, stopped, rows: rows.sort((one, other) => one.order - other.order), box: add(byId("duel"), "div") };
  });
  const ratios = parts.flatMap(({ rows, overall, stopped }) => [...rows.map((row) => row.figures?.[0]), ...(overall ?? []).slice(0, stopped.includes(1) ? 1 : 3)]).filter(Boolean);
  const reach = 1.3 * Math.max(1.5, ...ratios.map((ratio) => Math.max(ratio, 1 / ratio))) ** 1.15;
  for (const part of parts) drawDuelPanel(part, a, b, reach);
}

// Returns a's time over b's on a case, with its interval, or why there is none; nothing if they never met.
function pairOn(item, a, b, view) {
  const [mine, theirs] = [a, b].map((solver) => item.outcomes[solver]?.[view.level]);
  if (!mine || !theirs || mine === "skipped" || theirs === "skipped") return [];
  const [solvesA, solvesB] = [mine, theirs].map(Array.isArray);
  const [leastA, leastB] = [a, b].map((solver) => item.atLeast[solver]?.[view.level]);
  if ((solvesA && leastB) || (solvesB && leastA)) {
    // One that was stopped has lost only if it had run for longer than the other needs.
    const [[seconds, , longest], least] = solvesA ? [mine, leastB] : [theirs, leastA];
    if (least <= (longest ?? seconds)) return [{ item, winner: null, ending: `${solvesA ? b : a} was stopped sooner`, order: 1e16 }];
    const ratio = solvesA ? seconds / least : least / seconds;
    return [{ item, winner: solvesA ? a : b, order: ratio, figures: [ratio], openSide: solvesA ? -1 : 1 }];
  }
  if (!solvesA && !solvesB) return [{ item, winner: null, ending: "neither solves it", order: 1e16 }];
  if (!solvesA || !solvesB) {
    return [{ item, winner: solvesA ? a : b, ending: solvesA ? theirs : mine, order: solvesA ? -1 : 1e15 }];
  }
  const ratio = mine[0] / theirs[0];
  const [first, second] = [a, b].map((solver) => item.paired.indexOf(solver)).sort((i, j) => j - i);
  const reach = item.reaches[view.level][first][second] ?? null;
  const winner = reach === null || Math.max(ratio, 1 / ratio) <= reach ? null : ratio < 1 ? a : b;
  const times = `${a}: ${formatSeconds(mine[0])}; ${b}: ${formatSeconds(theirs[0])}`;
  return [{ item, winner, times, order: ratio, figures: reach === null ? [ratio] : [ratio, ratio / reach, ratio * reach] }];
}

function drawDuelPanel({ panel, overall, stopped, rows, box }, a, b, reach) {
  add(box, "h3", {}, panel.title);
  if (!rows.length || a === b) {
    add(box, "p", { class: "note" }, a === b ? "Choose two different solvers." : `No case here was run by both ${a} and ${b}.`);
    return;
  }
  const wins = (solver) => rows.filter((row) => row.winner === solver).length;
  add(box, "p", { class: "score" }, `${a} wins ${wins(a)}, ${b} wins ${wins(b)}; undecided: ${wins(null)}.`);
  const either = (ratio) => Math.max(ratio, 1 / ratio);
  const { table, addTrack } = addTracks(box, `← ${a} is faster · ${b} is faster →`, ["Case", "By"], 1 / reach, reach, (tick) => formatFactor(either(tick)));
  table.classList.add("duel");
  table.classList.toggle("worded", stopped.includes(1));
  if (overall?.[0]) {
    const row = add(table, "tr", { class: "leader" });
    const winner = overall[1] > 1 ? b : overall[2] !== null && overall[2] < 1 ? a : null;
    add(row, "td", { class: "name" }, `All ${panel.cases.length} cases`);
    addTrack(row, overall, STYLES.get(winner) ?? UNDECIDED, false, stopped[0] - stopped[1]);
    const [slower, faster] = overall[0] > 1 ? stopped : [stopped[1], stopped[0]];
    const factor = either(overall[0]);
    add(row, "td", { class: "figure-cell" }, faster ? `about ${formatFactor(factor)}` : (slower ? formatBound : formatFigure)(factor));
  }
  for (const { item, winner, figures, times, ending, openSide } of rows) {
    const row = add(table, "tr");
    add(add(row, "td", { class: "name" }), "a", { href: linkTo({ view: "curves", case: item.name, front: [a, b] }), title: item.name }, item.label);
    const track = addTrack(row, figures, STYLES.get(winner) ?? UNDECIDED, false, openSide);
    if (!figures) {
      const [text, side] = winner === a ? [`◀ ${b}: ${ending}`, "left"] : winner === b ? [`${a}: ${ending} ▶`, "right"] : [ending, "center"];
      add(track, "span", { class: "remark", style: `text-align: ${side}` }, text);
    }
    add(row, "td", { class: "figure-cell", title: times ?? "" }, figures ? (openSide ? formatBound : formatFigure)(either(figures[0])) : "–");
  }
}
