// The table of cases against solvers. One hue that only darkens reads for every kind of sight.

const DARKEST_AT = 1000;

function drawHeatMaps(view) {
  for (const panel of view.panels) {
    add(byId("heat-maps"), "h3", {}, panel.title);
    const table = add(add(byId("heat-maps"), "div", { class: "scroll tall" }), "table", { class: "heat-map" });
    const header = add(table, "tr");
    add(header, "th", {}, "Case");
    add(header, "th", { class: "figure-cell" }, "Best time");
    const shown = shownIn(panel);
    for (const solver of shown) addMark(add(add(header, "th"), "span", {}, solver).parentNode, STYLES.get(solver));
    for (const item of panel.cases.map((place) => DATA.cases[place])) {
      const row = add(table, "tr");
      add(add(row, "td"), "a", { href: linkTo({ view: "curves", case: item.name }), title: item.name }, item.label);
      const best = Math.min(...panel.solvers.map((solver) => result(item, solver, view)).filter(Number.isFinite));
      add(row, "td", {}, best < Infinity ? formatSeconds(best) : "–");
      for (const solver of shown) addShade(row, result(item, solver, view), best, item.atLeast[solver]?.[view.level]);
    }
  }
}

function addShade(row, found, best, atLeast) {
  const factor = (atLeast ?? found) / best;
  if (!(factor >= 1)) return add(row, "td", { class: "missed" }, found);
  const depth = Math.min(Math.log(factor) / Math.log(DARKEST_AT), 1);
  const style = `background: hsl(210 70% ${98 - 75 * depth}%); color: ${depth > 0.6 ? "#fff" : "#000"}`;
  if (atLeast) return add(row, "td", { style, class: "behind" }, found);
  const text = factor < 9.95 ? factor.toFixed(1) : (+factor.toPrecision(2)).toLocaleString("en");
  return add(row, "td", { style, title: formatSeconds(found), class: factor === 1 ? "best" : "" }, text);
}
