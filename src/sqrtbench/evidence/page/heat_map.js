// The table of cases against solvers. One hue that only deepens reads for every kind of sight.

const DEEPEST_AT = 1000;
// With more solvers than this, or on a narrow screen, their names stand upright.
const MOST_LEVEL_NAMES = 8;

function drawHeatMaps(view) {
  for (const panel of view.panels) {
    if (!addHeading(byId("heat-maps"), panel, view)) continue;
    const shown = rankingOf(panel, shownIn(panel, view)).map((row) => row.solver);
    const table = add(add(byId("heat-maps"), "div", { class: "scroll tall", tabindex: 0 }), "table", { class: "heat-map" });
    table.classList.toggle("crowded", shown.length > MOST_LEVEL_NAMES || innerWidth < 600);
    const header = add(table, "tr");
    add(header, "th", {}, "Case");
    add(header, "th", { class: "figure-cell" }, "Best time");
    for (const solver of shown) addMark(addName(add(header, "th"), "span", {}, solver).parentNode, STYLES.get(solver));
    for (const item of casesOf(panel)) {
      const row = add(table, "tr");
      addName(add(row, "td"), "a", { href: linkTo({ view: "curves", case: item.name }), title: item.name }, item.shortLabel);
      const best = bestOn(item, rivalsIn(panel, view), view);
      add(row, "td", {}, best < Infinity ? formatSeconds(best) : "–");
      for (const solver of shown) addShade(row, outcomeOf(item, solver, view), best);
    }
  }
}

function addShade(row, { kind, words, seconds, moment }, best) {
  const factor = (seconds ?? moment) / best;
  const inTwoLines = words.replace(/ (?=at |\(|apply)/, "\n");
  if (!(factor >= (seconds ? 1 : LEAST_BOUND))) return add(row, "td", { class: kind }, inTwoLines);
  const depth = Math.min(Math.log(factor) / Math.log(DEEPEST_AT), 1);
  // Skip the middle shades, on which neither dark text nor light can be read.
  const [share, ink] = depth < 0.6 ? [0.7 * depth, "--ink"] : [0.25 + 0.75 * depth, "--paper"];
  const style = `background: color-mix(in srgb, var(--hot) ${percent(share)}, var(--cold)); color: var(${ink})`;
  if (!seconds) return add(row, "td", { style, title: words, class: kind }, `stopped\n${formatBound(factor)}`);
  const text = factor < 9.95 ? factor.toFixed(1) : (+factor.toPrecision(2)).toLocaleString("en");
  return add(row, "td", { style, title: words, class: factor === 1 ? "best" : "" }, text);
}
