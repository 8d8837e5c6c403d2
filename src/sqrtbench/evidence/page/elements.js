// Building blocks. Names only ever enter the page through textContent.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
// Each colour of the palette is a variable, which a dark page sets otherwise.
const themed = (colour) => `var(--c${colour.slice(1)})`;
const STYLES = new Map(DATA.styles.map(([solver, [colour, dashes, role]]) => [solver, { colour: themed(colour), dashes, role }]));
const SHAPES = { ours: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0", peer: "M-4.4-4.4h8.8v8.8h-8.8z", yours: "M0-6.5L6.5 0 0 6.5-6.5 0z" };

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// Adds a name that may break at its commas and brackets, so that it never has to be cut.
function addName(parent, tag, attributes, name) {
  const node = add(parent, tag, attributes);
  for (const part of name.split(/(?<=,)|(?=\[)/)) node.append(part, document.createElement("wbr"));
  return node;
}

function emptied(id) {
  byId(id).replaceChildren();
  return byId(id);
}

function addMark(parent, { colour, role }, isHollow = false, attributes = {}) {
  const svg = add(parent, "svg", { class: "mark", viewBox: "-8 -8 16 16", "aria-hidden": true, ...attributes });
  add(svg, "path", { d: SHAPES[role], fill: isHollow ? "var(--paper)" : colour, stroke: colour, "stroke-width": 1.6 });
  return svg;
}

// Rows of text under a header. Columns from `firstFigure` on hold figures.
function addTable(parent, [header, ...rows], firstFigure, isShown = () => true) {
  const table = add(add(parent, "div", { class: "scroll", tabindex: 0 }), "table");
  for (const cells of [header, ...rows]) {
    const style = cells === header ? undefined : STYLES.get(cells[0]);
    const row = add(table, "tr", { class: style?.role ?? "" });
    cells.forEach((cell, k) => {
      if (!isShown(header[k])) return;
      const box = add(row, cells === header ? "th" : "td", { class: k < firstFigure ? "" : "figure-cell" });
      if (k > 0 || !style) return box.append(cell);
      box.classList.add("solver");
      addMark(box, style);
      addName(box, "span", {}, cell);
    });
  }
  return table;
}

// Returns figures with spaces after them that bring their points in line.
function aligned(figures) {
  const fractions = figures.map((figure) => figure.match(/\.\d+/)?.[0].length ?? 0);
  const longest = Math.max(...fractions);
  const spaces = "\u2008".padEnd(longest, "\u2007").slice(0, longest);
  return figures.map((figure, k) => figure + spaces.slice(fractions[k]));
}

function formatNumber(value) {
  const plain = value === 0 || (Math.abs(value) >= 0.01 && Math.abs(value) < 1e5);
  return plain ? String(+value.toPrecision(5)) : (+value.toPrecision(5)).toExponential();
}

function formatSeconds(value, digits = 3) {
  const [factor, unit] = value < 0.9995e-3 ? [1e6, "µs"] : value < 0.9995 ? [1e3, "ms"] : [1, "s"];
  return `${+(value * factor).toPrecision(digits)} ${unit}`;
}

const formatFactor = (value) => `${(+value.toPrecision(3)).toLocaleString("en")}×`;
const formatFigure = (value) => (value < 99.95 ? `${value.toPrecision(3)}×` : formatFactor(value));
const formatBound = (value) => `over ${value < 10 ? (Math.floor(10 * value + 1e-8) / 10).toFixed(1) : Math.floor(value + 1e-9).toLocaleString("en")}×`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
const percent = (share) => `${Math.round(100 * share)}%`;
