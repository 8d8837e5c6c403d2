// A picture that is a table too: each row has a ratio with its interval, on one log scale.

// An interval whose ends read the same is neither drawn nor printed.
const hasWidth = (from, to) => from != null && to != null && formatFactor(from) !== formatFactor(to);

// Returns a table, the function that adds a track to a row, and the one that marks the axis.
// The tracks get what room the rows leave them, so the axis is marked last.
function addTracks(parent, caption, [nameHead, ...figureHeads], low, high, label = formatFactor, spacing = 52) {
  const table = add(parent, "table", { class: "tracks" });
  add(table, "caption", {}, caption);
  const header = add(table, "tr");
  add(header, "th", { class: "name" }, nameHead);
  const axis = add(add(header, "th", { class: "axis" }), "div", { class: "track" });
  for (const head of figureHeads) add(header, "th", { class: head === "Solved" ? "solved" : "figure-cell" }, head);
  const scaleWith = (mostTicks) => makeScale({ log: true, min: low, max: high }, [], 0, 100, mostTicks);
  const { place } = scaleWith(2);
  const at = (value) => `${place(value).toFixed(2)}%`;

  const markAxis = () => {
    const { ticks } = scaleWith(Math.max(2, axis.clientWidth / spacing));
    let takenUpTo = -Infinity;
    for (const tick of ticks) {
      const text = add(axis, "span", { style: `left: ${at(tick)}` }, label(tick));
      const { left, right } = text.getBoundingClientRect();
      if (left < takenUpTo) text.remove();
      else takenUpTo = right + 6;
    }
    const rules = ticks.map((tick) => `linear-gradient(var(${tick === 1 ? "--edge" : "--rule"}) 0 0) ${at(tick)} / 1px 100% no-repeat`);
    table.style.setProperty("--rules", rules.join(", ") || "none");
  };

  // A value that is only a bound is open to one side: 1 for the right, and -1 for the left.
  const addTrack = (row, [value, from, to] = [], style, isHollow, openSide = 0) => {
    const track = add(add(row, "td"), "div", { class: "track" });
    if (!openSide && hasWidth(from, to)) {
      track.title = `95% interval: ${formatFactor(from)} to ${formatFactor(to)}`;
      add(track, "div", { class: "interval", style: `left: ${at(from)}; right: calc(100% - ${at(to)}); background: ${style.colour}` });
    }
    if (value != null) addMark(track, style, isHollow, { style: `left: ${at(value)}` });
    if (value != null && openSide) {
      const arrow = add(track, "svg", { class: "mark arrow", viewBox: "-8 -8 16 16", "aria-hidden": true, style: `left: calc(${at(value)} + ${12 * openSide}px); scale: ${openSide} 1` });
      add(arrow, "path", { d: "M-8 0H6M2 -4L6 0 2 4", fill: "none", stroke: style.colour, "stroke-width": 2 });
    }
    return track;
  };
  return { table, addTrack, markAxis, at };
}
