// A line chart in SVG: the lines in front have their names beside them, and the rest are quiet.

// Returns where a value lies between two places, and the values to mark.
function makeScale(axis, values, from, to, mostTicks) {
  const warp = axis.log ? Math.log10 : (value) => value;
  const warped = values.map(warp).filter(Number.isFinite);
  let low = axis.min === undefined ? warped.reduce((a, b) => Math.min(a, b), Infinity) : warp(axis.min);
  let high = axis.max === undefined ? warped.reduce((a, b) => Math.max(a, b), -Infinity) : warp(axis.max);
  if (!(low <= high)) [low, high] = [0, 1];
  if (low === high) [low, high] = [low - 0.5, high + 0.5];
  const margin = (high - low) / 25;
  if (axis.min === undefined) low -= margin;
  if (axis.max === undefined) high += margin;
  const place = (value) => from + ((to - from) * (Math.min(Math.max(warp(value), low), high) - low)) / (high - low);
  return { place, ticks: axis.ticks ?? (axis.log ? logTicks : evenTicks)(low, high, mostTicks) };
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function evenTicks(low, high, most) {
  const rough = (high - low) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  return multiples(unit * [1, 2, 5, 10].find((m) => m * unit >= rough), low, high);
}

function logTicks(low, high, most) {
  if (high - low < 0.7) return evenTicks(10 ** low, 10 ** high, most);
  const decades = multiples(Math.ceil((high - low) / most), low - 1, high).map((power) => 10 ** power);
  const marks = 3 * (high - low) <= most ? [1, 2, 5] : high - low < 2 ? [1, 3] : [1];
  return decades.flatMap((decade) => marks.map((m) => m * decade)).filter((value) => value >= 10 ** low * 0.9999 && value <= 10 ** high * 1.0001);
}

// Each series has a solver, arrays x and y, and optionally isStopped and a bar: [x from, x to, y].
// Options: front, the solvers to name; isFixed, if a click is not to change those; level, a height to rule; small, for a panel; dots, to mark each point.
function drawChart(svg, series, xAxis, yAxis, { front, isFixed = false, level, small = false, dots = false }) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  if (!series.length) return add(svg, "text", { x: width / 2, y: height / 2, "text-anchor": "middle" }, "No curve to draw");
  const box = small ? [38, width - 10, 6, height - 18] : [66, width - 18, 12, height - 42];
  const [left, right, top, bottom] = box;
  const x = makeScale(xAxis, series.flatMap((s) => s.x), left, right, Math.max(3.8, width / (small ? 56 : 90)));
  const y = makeScale(yAxis, [...series.flatMap((s) => s.y), level ?? NaN], bottom, top, small ? 4.5 : 8);
  let takenUpTo = -Infinity;
  for (const tick of x.ticks) {
    add(svg, "path", { class: "grid", d: `M${x.place(tick)} ${top}V${bottom}` });
    const text = (xAxis.format ?? formatNumber)(tick);
    const halfWidth = text.length * (small ? 3.3 : 3.9);
    if (x.place(tick) - halfWidth < takenUpTo) continue;
    add(svg, "text", { x: x.place(tick), y: bottom + 15, "text-anchor": "middle" }, text);
    takenUpTo = x.place(tick) + halfWidth;
  }
  for (const tick of y.ticks) {
    add(svg, "path", { class: "grid", d: `M${left} ${y.place(tick)}H${right}` });
    add(svg, "text", { x: left - 5, y: y.place(tick) + 4, "text-anchor": "end" }, (yAxis.format ?? formatNumber)(tick));
  }
  if (level !== undefined) add(svg, "path", { class: "level", d: `M${left} ${y.place(level)}H${right}` });
  if (!small) {
    add(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, xAxis.title);
    add(svg, "text", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yAxis.title);
  }

  const lines = series.map((s) => ({ ...s, points: s.x.map((value, k) => [x.place(value), y.place(s.y[k])]) }));
  const [named, quiet] = [true, false].map((wanted) => lines.filter((line) => front.has(line.solver) === wanted));
  const obstacles = named.flatMap((line) => along(line.points, 5)).map(([a, b]) => [a - 2, a + 2, b - 2, b + 2]);
  const groups = new Map();
  for (const line of [...quiet, ...named]) {
    const { colour, dashes, role } = STYLES.get(line.solver);
    const kind = front.has(line.solver) ? "front" : "quiet";
    const group = add(svg, "g", { class: `series ${kind} ${line.isStopped ? "stopped" : ""}`, "data-solver": line.solver, style: `--colour: ${colour}; --dashes: ${dashes.join(" ") || "none"}` });
    const points = line.points.map((point) => point.map((value) => value.toFixed(1))).join(" ");
    add(group, "polyline", { class: "line", points });
    for (const point of dots ? line.points : line.points.slice(-1)) {
      add(group, "path", { class: "end", d: SHAPES[role], transform: `translate(${point}) scale(${small || dots ? 0.5 : 0.7})` });
    }
    if (line.bar) {
      const height = y.place(line.bar[2]) + 7 * (named.indexOf(line) + 1); // Each under the last.
      if (front.has(line.solver)) obstacles.push([x.place(line.bar[0]), x.place(line.bar[1]), height - 3, height + 3]);
      add(group, "path", { class: "bar", d: `M${x.place(line.bar[0])} ${height - 3}v6m0 -3H${x.place(line.bar[1])}m0 -3v6` });
    }
    groups.set(line, group);
    if (small) continue;
    add(group, "polyline", { class: "target", points });
    if (!isFixed) group.onclick = () => toggleFront(front, line.solver);
  }
  for (const line of small ? [] : [...named, ...quiet]) {
    const label = add(groups.get(line), "text", { class: "label" }, line.label ?? line.solver);
    if (label.getComputedTextLength() > right - left) {
      label.remove(); // The legend has room for it.
      continue;
    }
    const spot = freeSpot(line.points, label.getComputedTextLength(), obstacles, box);
    label.setAttribute("x", spot[0]);
    label.setAttribute("y", spot[3] - 3);
    if (front.has(line.solver)) obstacles.push(spot);
  }
  return { x, y, box, obstacles };
}

// Returns points a few pixels apart on a line.
function along(points, spacing) {
  const found = [points[0]];
  points.slice(1).forEach(([a, b], k) => {
    const [c, d] = points[k];
    const count = Math.ceil(Math.hypot(a - c, b - d) / spacing);
    for (let step = 1; step <= count; step++) found.push([c + ((a - c) * step) / count, d + ((b - d) * step) / count]);
  });
  return found;
}

// Returns a box beside a line, as near its end as is free: left, right, top and bottom.
function freeSpot(points, width, obstacles, [left, right, top, bottom]) {
  const offsets = [[8, -7], [-8 - width, -7], [6, -19], [-6 - width, -19], [6, 5], [-6 - width, 5], [-width / 2, -21], [-width / 2, 7]];
  const spots = along(points, 12).reverse().flatMap(([a, b]) => offsets.map(([c, d]) => [a + c, a + c + width, b + d, b + d + 14]));
  const inside = spots.filter((s) => s[0] >= left && s[1] <= right + 16 && s[2] >= top - 10 && s[3] <= bottom);
  const isFreeOf = (boxes) => (s) => !boxes.some((o) => s[0] < o[1] && o[0] < s[1] && s[2] < o[3] && o[2] < s[3]);
  // If no spot is free, it is better to cover a line, which is made of small boxes, than a name.
  const names = obstacles.filter((o) => o[3] - o[2] > 10);
  return inside.find(isFreeOf(obstacles)) ?? inside.find(isFreeOf(names)) ?? inside[0] ?? [left, left + width, top, top + 14];
}

// Each entry has a solver, and may have a label and a remark. Pointing at one picks out its lines.
// If the solvers in front are given, a click brings one there or takes it away.
function drawLegend(box, entries, front) {
  const pickOut = (solver) => {
    for (const group of document.querySelectorAll("g.series")) group.classList.toggle("picked", group.dataset.solver === solver);
  };
  for (const { solver, label, remark } of entries) {
    const button = add(box, "button", { "data-key": `${box.id} ${solver}` });
    const { colour, dashes, role } = STYLES.get(solver);
    const swatch = add(button, "svg", { class: "swatch", viewBox: "0 -6 34 12", "aria-hidden": true });
    add(swatch, "path", { d: "M0 0H28", stroke: colour, "stroke-width": 2.2, "stroke-dasharray": dashes.join(" ") });
    add(swatch, "path", { d: SHAPES[role], fill: colour, transform: "translate(28) scale(0.75)" });
    addName(button, "span", {}, label ?? solver);
    if (remark) add(button, "span", { class: "remark" }, remark);
    button.onmouseenter = button.onfocus = () => pickOut(solver);
    button.onmouseleave = button.onblur = () => pickOut(null);
    if (!front) continue;
    button.ariaPressed = front.has(solver);
    button.onclick = () => toggleFront(front, solver);
  }
}
