// A picture that is a table too: each row has a ratio with its interval, on one log scale.

// Returns a table, and the function that adds a track to a row.
function addTracks(parent, caption, [nameHead, ...figureHeads], low, high, label = formatFactor, spacing = 52) {
  const table = add(parent, "table", { class: "tracks" });
  add(table, "caption", {}, caption);
  const header = add(table, "tr");
  add(header, "th", { class: "name" }, nameHead);
  const axis = add(add(header, "th", { class: "axis" }), "div", { class: "track" });
  for (const head of figureHeads) add(header, "th", { class: "figure-cell" }, head);
  const scale = makeScale({ log: true, min: low, max: high }, [], 0, 100, Math.max(2, axis.clientWidth / spacing));
  const at = (value) => `${scale.place(value).toFixed(2)}%`;
  for (const tick of scale.ticks) add(axis, "span", { style: `left: ${at(tick)}` }, label(tick));
  const rules = scale.ticks.map((tick) => `linear-gradient(${tick === 1 ? "#999, #999" : "#e4e4e4, #e4e4e4"}) ${at(tick)} / 1px 100% no-repeat`);
  table.style.setProperty("--rules", rules.join(", ") || "none");

  // A value that is only a bound is open to one side: 1 for the right, and -1 for the left.
  const addTrack = (row, [value, from, to] = [], style, isHollow, openSide = 0) => {
    if (openSide) [from, to] = openSide > 0 ? [from, value] : [value, to];
    const track = add(add(row, "td"), "div", { class: "track" });
    if (from != null && to != null && from < to) {
      if (!openSide) track.title = `95% interval: ${formatFactor(from)} to ${formatFactor(to)}`;
      add(track, "div", { class: "interval", style: `left: ${at(from)}; right: calc(100% - ${at(to)}); background: ${style.colour}` });
    }
    if (value != null) addMark(track, style, isHollow, { style: `left: ${at(value)}` });
    if (value != null && openSide) {
      const arrow = add(track, "svg", { class: "mark arrow", viewBox: "-8 -8 16 16", "aria-hidden": true, style: `left: calc(${at(value)} + ${12 * openSide}px); scale: ${openSide} 1` });
      add(arrow, "path", { d: "M-8 0H6M2 -4L6 0 2 4", fill: "none", stroke: style.colour, "stroke-width": 2 });
    }
    return track;
  };
  return { table, addTrack, at };
}
