// Two solvers head to head, case by case.

const UNDECIDED = { colour: "#8a8a8a", role: "ours" };
// Rows with no ratio go before or after all those that have one.
const [FIRST, LATE, LAST] = [-1, 1e15, 1e16];
const eitherWay = (ratio) => Math.max(ratio, 1 / ratio);

function drawDuel(view) {
  const entered = [...view.panels.flatMap((panel) => panel.solvers), ...view.cases.flatMap((item) => item.paired ?? [])];
  const solvers = [...new Set(entered)].filter(view.isShown);
  const options = solvers.map((solver) => [solver, solver]);
  const usual = [...(view.chosen ? [] : (view.panels[0]?.rivals ?? [])), ...solvers];
  const a = choose("a", options, usual.find((solver) => STYLES.get(solver).role === "yours") ?? usual[0]);
  const b = choose("b", options, usual.find((solver) => solver !== a) ?? a);
  const parts = view.panels.map((panel) => {
    const items = view.cases.filter((item) => item.penalty === panel.penalty);
    const rows = items.flatMap((item) => pairOn(item, a, b, view)).sort((one, other) => one.order - other.order);
    return { panel, rows, overall: overallOf(panel, a, b), leftOut: items.length - rows.length, box: add(byId("duel"), "div") };
  });
  const ratios = parts.flatMap(({ rows, overall }) => [...rows.map((row) => row.figures?.[0]), ...(overall?.figures ?? [])]).filter(Boolean);
  const reach = 1.3 * Math.max(1.5, ...ratios.map(eitherWay)) ** 1.15;
  for (const part of parts) drawDuelPanel(part, a, b, reach);
}

// Returns a's time over b's on all the cases that apply to both, as a value or a bound on either side.
function overallOf(panel, a, b) {
  const [first, second] = [a, b].map((solver) => panel.solvers.indexOf(solver));
  if (first < 0 || second < 0) return null;
  const [forth, back] = [pairOf(panel, first, second), pairOf(panel, second, first)];
  const isBack = forth.ratio === null || (back.isBound && !forth.isBound);
  const { ratio, low, high, isBound, count } = isBack ? back : forth;
  if (ratio === null) return { count, ending: "no ratio measured" };
  const [slower, faster] = isBack ? [b, a] : [a, b];
  const winner = low > 1 ? faster : !isBound && high !== null && high < 1 ? slower : null;
  const figures = isBound ? [ratio] : [ratio, low, high];
  const text = ratioCell({ ratio: isBound ? ratio : eitherWay(ratio), isBound });
  return { count, winner, text, figures: isBack ? figures.map((figure) => figure && 1 / figure) : figures, openSide: isBound ? (isBack ? -1 : 1) : 0 };
}

// Returns a's time over b's on a case, with its interval, or why there is none; nothing if they never met.
function pairOn(item, a, b, view) {
  const [mine, theirs] = [a, b].map((solver) => ({ solver, ...outcomeOf(item, solver, view) }));
  if (mine.kind === "skipped" || theirs.kind === "skipped") return [];
  const times = `${a}: ${mine.words}; ${b}: ${theirs.words}`;
  if (mine.seconds && theirs.seconds) return [{ item, times, ...ratioOn(item, mine, theirs, view) }];
  if (!mine.seconds && !theirs.seconds) {
    const ending = mine.kind === theirs.kind ? `both ${mine.kind}` : `${a} ${mine.kind}, ${b} ${theirs.kind}`;
    return [{ item, times, ending, order: LAST }];
  }
  const [done, other] = mine.seconds ? [mine, theirs] : [theirs, mine];
  if (other.kind === "failed") {
    const [ending, order] = done === mine ? [`◀ ${b} ${other.words}`, FIRST] : [`${a} ${other.words} ▶`, LATE];
    return [{ item, times, ending, order, winner: done.solver }];
  }
  // One that was stopped has lost only if it had run for longer than the other needs.
  const factor = other.moment / done.seconds;
  if (!(factor >= LEAST_BOUND)) {
    return [{ item, times, ending: `${other.solver} ${other.words}${other.moment && factor < 1 ? ", sooner than the other finished" : ""}`, order: LAST }];
  }
  const [ratio, openSide] = done === mine ? [1 / factor, -1] : [factor, 1];
  const winner = other.moment > (done.high ?? done.seconds) ? done.solver : null;
  return [{ item, times, winner, openSide, order: ratio, figures: [ratio], text: formatBound(factor) }];
}

function ratioOn(item, mine, theirs, view) {
  const ratio = mine.seconds / theirs.seconds;
  const [first, second] = [mine, theirs].map(({ solver }) => item.paired.indexOf(solver)).sort((i, j) => j - i);
  const reach = item.reaches[view.level][first][second] ?? null;
  const winner = reach === null || eitherWay(ratio) <= reach ? null : (ratio < 1 ? mine : theirs).solver;
  const figures = reach === null ? [ratio] : [ratio, ratio / reach, ratio * reach];
  return { winner, figures, order: ratio, text: formatFigure(eitherWay(ratio)) };
}

function drawDuelPanel({ panel, overall, rows, leftOut, box }, a, b, reach) {
  add(box, "h3", {}, panel.title);
  if (!rows.length || a === b) {
    add(box, "p", { class: "note" }, a === b ? "Choose two different solvers." : `No case here applies to both ${a} and ${b}.`);
    return;
  }
  const wins = (solver) => rows.filter((row) => row.winner === solver).length;
  add(box, "p", { class: "score" }, `${a} wins ${wins(a)}, ${b} wins ${wins(b)}; undecided: ${rows.length - wins(a) - wins(b)}.`);
  const caption = `← ${a} is faster · ${b} is faster →`;
  const { table, addTrack, markAxis } = addTracks(box, caption, ["Case", "By"], 1 / reach, reach, (tick) => formatFactor(eitherWay(tick)), 36);
  table.classList.add("duel");
  for (const { item, count, winner, figures, text, times, ending, openSide } of overall ? [overall, ...rows] : rows) {
    const row = add(table, "tr", { class: item ? "" : "leader" });
    const name = add(add(row, "td", { class: "name" }), "div", {}, item ? "" : `All ${counted(count, "case")}`);
    if (item) addName(name, "a", { href: linkTo({ view: "curves", case: item.name, front: [a, b] }), title: item.name }, item.shortLabel);
    const track = addTrack(row, figures, STYLES.get(winner) ?? UNDECIDED, false, openSide);
    if (ending) add(track, "span", { class: "remark", style: `text-align: ${winner === a ? "left" : winner === b ? "right" : "center"}` }, ending);
    add(row, "td", { class: "figure-cell", title: times ?? "" }, text ?? "–");
  }
  markAxis();
  if (leftOut) add(box, "p", { class: "absent" }, `Left out: ${counted(leftOut, "case")} to which one of them does not apply.`);
}
