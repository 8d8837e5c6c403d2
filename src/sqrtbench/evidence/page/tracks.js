// A picture that is a table too: each row has a ratio with its interval, on one log scale.

// Returns a table, and the function that adds a track to a row.
function addTracks(parent, caption, [nameHead, ...figureHeads], low, high, label = formatFactor) {
  const table = add(parent, "table", { class: "tracks" });
  add(table, "caption", {}, caption);
  const header = add(table, "tr");
  add(header, "th", { class: "name" }, nameHead);
  const axis = add(add(header, "th", { class: "axis" }), "div", { class: "track" });
  for (const head of figureHeads) add(header, "th", { class: "figure-cell" }, head);
  const scale = makeScale({ log: true, min: low, max: high }, [], 0, 100, Math.max(2, axis.clientWidth / 52));
  const at = (value) => `${scale.place(value).toFixed(2)}%`;
  for (const tick of scale.ticks) add(axis, "span", { style: `left: ${at(tick)}` }, label(tick));
  const rules = scale.ticks.map((tick) => `linear-gradient(${tick === 1 ? "#999, #999" : "#e4e4e4, #e4e4e4"}) ${at(tick)} / 1px 100% no-repeat`);
  table.style.setProperty("--rules", rules.join(", ") || "none");

  const addTrack = (row, [value, from, to] = [], style, isHollow) => {
    const track = add(add(row, "td"), "div", { class: "track" });
    if (from != null && from < to) {
      track.title = `95% interval: ${formatFactor(from)} to ${formatFactor(to)}`;
      add(track, "div", { class: "interval", style: `left: ${at(from)}; right: calc(100% - ${at(to)}); background: ${style.colour}` });
    }
    if (value != null) addMark(track, style, isHollow, { style: `left: ${at(value)}` });
    return track;
  };
  return { table, addTrack };
}
