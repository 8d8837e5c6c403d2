// The table of cases against solvers. One hue that only darkens reads for every kind of sight.

const DARKEST_AT = 1000;

function drawHeatMaps(view) {
  for (const panel of view.panels) {
    add(byId("heat-maps"), "h3", {}, panel.title);
    const table = add(add(byId("heat-maps"), "div", { class: "scroll tall" }), "table", { class: "heat-map" });
    const header = add(table, "tr");
    add(header, "th", {}, "Case");
    for (const solver of panel.solvers) addMark(add(add(header, "th"), "span", {}, solver).parentNode, STYLES.get(solver));
    for (const item of panel.cases.map((place) => DATA.cases[place])) {
      const row = add(table, "tr");
      add(add(row, "td"), "a", { href: linkTo({ view: "curves", case: item.name }), title: item.name }, item.label);
      slowdownsOn(item, panel.solvers, view).forEach((factor, k) => addShade(row, factor, result(item, panel.solvers[k], view)));
    }
  }
}

function addShade(row, factor, found) {
  if (!Number.isFinite(factor)) return add(row, "td", { class: "missed" }, found);
  const depth = Math.min(Math.log(factor) / Math.log(DARKEST_AT), 1);
  const style = `background: hsl(210 70% ${98 - 75 * depth}%); color: ${depth > 0.6 ? "#fff" : "#000"}`;
  const text = factor < 9.95 ? factor.toFixed(1) : (+factor.toPrecision(2)).toLocaleString("en");
  return add(row, "td", { style, title: formatSeconds(found), class: factor === 1 ? "best" : "" }, text);
}
