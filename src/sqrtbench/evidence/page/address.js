// The view lives in the address, so that it can be shared and Back works.

const address = () => new URLSearchParams(location.hash.slice(1));

function linkTo(changes) {
  const next = address();
  for (const [name, value] of Object.entries(changes)) {
    next.delete(name);
    for (const item of [value].flat()) next.append(name, item);
  }
  return `#${next}`;
}

function go(changes) {
  location.hash = linkTo(changes);
}

// Fills a menu with [value, label] pairs, and returns the value in the address, or else the usual one.
function choose(id, options, usual = options[0]?.[0], name = id) {
  const value = options.some(([key]) => key === address().get(name)) ? address().get(name) : usual;
  byId(id).replaceChildren(...options.map(([key, label]) => new Option(label, key, false, key === value)));
  byId(id).disabled = options.length < 2;
  byId(id).onchange = () => go({ [name]: byId(id).value });
  return value;
}

// The solvers in front: those in the address, or else the usual ones.
function inFront(usual) {
  return new Set(address().has("front") ? address().getAll("front").filter((name) => STYLES.has(name)) : usual);
}

function toggleFront(front, solver) {
  const next = new Set(front);
  if (!next.delete(solver)) next.add(solver);
  go({ front: next.size ? [...next] : "" });
}

// Draws now and at every change, and keeps the keyboard's place.
function keepDrawn(draw) {
  let width = innerWidth;
  const redraw = () => {
    const key = document.activeElement?.dataset.key;
    draw();
    if (key) [...document.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key)?.focus();
  };
  addEventListener("hashchange", redraw);
  addEventListener("resize", () => {
    if (width !== innerWidth) redraw();
    width = innerWidth;
  });
  draw();
}
