"use strict";
// A line chart in SVG. Names only ever enter the page through textContent.

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// Returns where a value lies between two pixels, and the values to mark.
function makeScale(axis, values, from, to, mostTicks) {
  const warp = axis.log ? Math.log10 : (value) => value;
  const warped = values.map(warp).filter(Number.isFinite);
  let low = axis.min === undefined ? warped.reduce((a, b) => Math.min(a, b), Infinity) : warp(axis.min);
  let high = axis.max === undefined ? warped.reduce((a, b) => Math.max(a, b), -Infinity) : warp(axis.max);
  if (!(low <= high)) [low, high] = [0, 1];
  if (low === high) [low, high] = [low - 0.5, high + 0.5];
  const rough = (high - low) / mostTicks;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = axis.log ? Math.ceil(rough) : unit * [1, 2, 5, 10].find((m) => m * unit >= rough);
  if (axis.min === undefined) low = axis.log ? Math.floor(low) : Math.floor(low / step) * step;
  if (axis.max === undefined) high = axis.log ? Math.ceil(high) : Math.ceil(high / step) * step;
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-9); k * step <= high + step * 1e-9; k++) {
    ticks.push(axis.log ? 10 ** (k * step) : k * step);
  }
  const place = (value) => from + ((to - from) * (Math.min(Math.max(warp(value), low), high) - low)) / (high - low);
  return { place, ticks };
}

function formatNumber(value) {
  const plain = value === 0 || (Math.abs(value) >= 0.01 && Math.abs(value) < 1e5);
  return plain ? String(+value.toPrecision(5)) : (+value.toPrecision(5)).toExponential();
}

function formatSeconds(value) {
  const [factor, unit] = value < 0.9995e-3 ? [1e6, "µs"] : value < 0.9995 ? [1e3, "ms"] : [1, "s"];
  return `${+(value * factor).toPrecision(3)} ${unit}`;
}

function lineStyle(solver) {
  const [colour, dashes] = DATA.styles[solver];
  return { stroke: colour, "stroke-dasharray": dashes.join(" ") };
}

// Each series has a solver, arrays x and y, and optionally bars: [x from, x to, y].
function drawChart(svg, series, xAxis, yAxis) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, top, bottom] = [64, width - 26, 10, height - 42];
  const x = makeScale(xAxis, series.flatMap((s) => s.x), left, right, Math.max(3, width / 90));
  const y = makeScale(yAxis, series.flatMap((s) => s.y), bottom, top, 8);
  for (const tick of x.ticks) {
    add(svg, "path", { class: "grid", d: `M${x.place(tick)} ${top}V${bottom}` });
    add(svg, "text", { x: x.place(tick), y: bottom + 16, "text-anchor": "middle" }, (xAxis.format ?? formatNumber)(tick));
  }
  for (const tick of y.ticks) {
    add(svg, "path", { class: "grid", d: `M${left} ${y.place(tick)}H${right}` });
    add(svg, "text", { x: left - 6, y: y.place(tick) + 4, "text-anchor": "end" }, (yAxis.format ?? formatNumber)(tick));
  }
  add(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, xAxis.title);
  add(svg, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yAxis.title);
  for (const s of series) {
    const group = add(svg, "g", { "data-solver": s.solver });
    const style = lineStyle(s.solver);
    const points = s.x.map((value, k) => [x.place(value).toFixed(1), y.place(s.y[k]).toFixed(1)]);
    add(group, "title", {}, s.solver);
    add(group, "polyline", { class: "line", points: points.join(" "), ...style });
    add(group, "circle", { cx: points.at(-1)[0], cy: points.at(-1)[1], r: 3, fill: style.stroke });
    for (const [from, to, level] of s.bars ?? []) {
      const [a, b, h] = [x.place(from), x.place(to), y.place(level)];
      // Two rounds leave a wide interval, which must not hide the curves.
      const opacity = to > 4 * from ? 0.15 : 1;
      add(group, "path", { class: "line", stroke: style.stroke, opacity, d: `M${a} ${h - 4}v8m0 -4H${b}m0 -4v8` });
    }
  }
}

// Each entry has a solver, a label and a remark. Pointing at one picks out its line.
function drawLegend(box, svg, entries, hidden, redraw) {
  box.replaceChildren();
  const pickOut = (solver) => {
    for (const group of svg.querySelectorAll("g")) {
      group.classList.toggle("faded", solver !== null && group.dataset.solver !== solver);
    }
  };
  for (const { solver, label, remark } of entries) {
    const button = add(box, "button", { "aria-pressed": !hidden.has(solver) });
    add(add(button, "svg", { class: "swatch", viewBox: "0 0 28 8" }), "path", { d: "M0 4H28", ...lineStyle(solver) });
    add(button, "span", {}, label);
    add(button, "span", { class: "remark" }, remark);
    button.onmouseenter = () => pickOut(hidden.has(solver) ? null : solver);
    button.onmouseleave = () => pickOut(null);
    button.onclick = () => {
      if (!hidden.delete(solver)) hidden.add(solver);
      redraw();
    };
  }
}
