"use strict";
// The table of cases against solvers. One hue that only darkens reads for every kind of sight.

const DARKEST_AT = 1000;

// Each row has a name, a function to call when it is chosen, and per solver seconds or a status.
function drawHeatMap(table, solvers, rows) {
  table.replaceChildren();
  const header = add(table, "tr");
  add(header, "th", {}, "Case");
  for (const solver of solvers) add(add(header, "th"), "span", {}, solver);
  for (const { name, choose, cells } of rows) {
    const row = add(table, "tr");
    add(add(row, "td"), "a", { href: "#curves" }, name).onclick = choose;
    const best = Math.min(...cells.filter((cell) => typeof cell === "number"));
    for (const cell of cells) {
      if (typeof cell !== "number") {
        add(row, "td", { class: "missed" }, cell);
        continue;
      }
      const factor = cell / best;
      const depth = Math.min(Math.log(factor) / Math.log(DARKEST_AT), 1);
      const style = `background: hsl(210 70% ${98 - 75 * depth}%); color: ${depth > 0.6 ? "#fff" : "#000"}`;
      const box = add(row, "td", { style, title: formatSeconds(cell) }, +factor.toPrecision(2));
      box.classList.toggle("best", factor === 1);
    }
  }
}
