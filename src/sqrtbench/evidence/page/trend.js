// Each solver's time by commit, with the commit of each step named.

const shortHash = (place) => DATA.commits[place].slice(0, 7);

function markSteps(svg, { x, y, box: [, , top, bottom], obstacles }, front) {
  for (const { solver, place, time, change } of DATA.steps.filter((step) => front.has(step.solver))) {
    const point = [x.place(place), y.place(time)];
    const group = add(svg, "g", { class: "step" });
    add(group, "path", { class: "level", d: `M${point[0]} ${top}V${bottom}` });
    add(group, "circle", { cx: point[0], cy: point[1], r: 7, fill: "none", stroke: STYLES.get(solver).colour, "stroke-width": 2 });
    const label = add(group, "text", { class: "label" }, `${shortHash(place)} ${change}`);
    const around = [[point[0], point[1] - 40], [point[0], point[1] + 40], point];
    const spot = freeSpot(around, label.getComputedTextLength(), [...obstacles, [point[0] - 7, point[0] + 7, point[1] - 7, point[1] + 7]], [60, svg.clientWidth - 18, top, bottom]);
    label.setAttribute("x", spot[0]);
    label.setAttribute("y", spot[3] - 3);
    obstacles.push(spot);
  }
}

addTable(byId("commits"), DATA.table, 3).parentNode.classList.add("tall", "commits");
keepDrawn(() => {
  const front = inFront(DATA.front);
  drawLegend(emptied("legend"), DATA.series.map(({ solver, y }) => ({ solver, remark: formatFigure(y.at(-1)) })), front);
  const last = DATA.commits.length - 1;
  const ticks = multiples(Math.max(Math.ceil(last / (byId("plot").clientWidth / 95)), 1), 0, last);
  const xAxis = { title: "Commit", ticks, format: shortHash, min: -0.04 * last - 0.1, max: 1.04 * last + 0.1 };
  const times = DATA.series.flatMap((line) => line.y);
  const yAxis = { title: "Time against the first commit", log: true, format: formatFactor, min: Math.min(...times, 1) / 1.12, max: Math.max(...times, 1) * 1.12 };
  markSteps(byId("plot"), drawChart(byId("plot"), DATA.series, xAxis, yAxis, { front, level: 1, dots: true }), front);
});
