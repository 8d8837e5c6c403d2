// The reader's choice of solvers, which every view follows.

const SOLVERS = DATA.lineup.solvers;

// Returns the chosen solvers, or null if all are shown. An empty name stands for none at all.
function chosenSolvers() {
  const named = address().getAll("solver");
  const chosen = SOLVERS.filter((solver) => named.includes(solver));
  const isAll = chosen.length === SOLVERS.length || (!chosen.length && !named.includes(""));
  return isAll ? null : new Set(chosen);
}

const choiceOf = (solvers) => ({ solver: solvers.length === SOLVERS.length ? [] : solvers.length ? solvers : "", front: [] });

// Shares out the colours among the solvers shown, as `solver_styles` does among all of a run.
function recolour(isShown) {
  const { owned, palette, dashes } = DATA.lineup;
  const shown = DATA.styles.filter(([solver]) => isShown(solver));
  const taken = shown.filter(([solver]) => owned.includes(solver)).map(([, [colour]]) => colour);
  const free = palette.filter((colour) => !taken.includes(colour));
  shown.filter(([solver]) => !owned.includes(solver)).forEach(([solver, [, , role]], place) => {
    const lap = Math.floor(place / free.length);
    STYLES.set(solver, { colour: themed(free[place % free.length]), dashes: dashes[lap % dashes.length], role });
  });
}

// Returns the solvers whose lines have a colour and a name. All those that were chosen do.
const frontOf = (view, usual) => ({ front: view.chosen ?? inFront(usual), isFixed: Boolean(view.chosen) });

function drawChooser(isShown) {
  const shown = SOLVERS.filter(isShown);
  emptied("presets");
  for (const [name, solvers] of DATA.lineup.presets) {
    const link = add(byId("presets"), "a", { href: linkTo(choiceOf(solvers)), "data-key": `preset ${name}` }, name);
    link.ariaCurrent = solvers.length === shown.length && solvers.every(isShown) ? "true" : null;
  }
  byId("choose").textContent = `Choose (${shown.length} of ${SOLVERS.length}) ▾`;
  emptied("solvers");
  for (const solver of SOLVERS) {
    const label = add(byId("solvers"), "label");
    const box = add(label, "input", { type: "checkbox", value: solver, "data-key": `choice ${solver}` });
    box.checked = isShown(solver);
    box.onchange = () => go(choiceOf([...byId("solvers").querySelectorAll(":checked")].map((ticked) => ticked.value)));
    addMark(label, box.checked ? STYLES.get(solver) : { role: STYLES.get(solver).role, colour: "var(--quiet)" });
    addName(label, "span", {}, solver);
  }
  add(byId("solvers"), "a", { href: linkTo(choiceOf([])), "data-key": "choose none" }, "Clear all");
}

byId("choose").onclick = () => {
  byId("solvers").hidden = !byId("solvers").hidden;
  byId("choose").ariaExpanded = !byId("solvers").hidden;
};
