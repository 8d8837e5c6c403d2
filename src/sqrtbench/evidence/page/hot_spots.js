// The functions that take each solver's time.

function drawHotSpots(view) {
  const name = choose("profiled", DATA.hotSpots.map((item) => [item.name, item.label]));
  const solvers = DATA.hotSpots.find((item) => item.name === name)?.solvers ?? [];
  for (const { solver, functions, remarks } of solvers.filter((item) => view.isShown(item.solver))) {
    const [box, style] = [add(byId("hot-spots"), "div"), STYLES.get(solver)];
    const heading = add(box, "h2");
    addMark(heading, style);
    addName(heading, "span", {}, ` ${solver}`);
    if (functions.length) {
      const rows = functions.map(([name, share, calls]) => [percent(share), calls.toLocaleString("en"), name]);
      const table = addTable(box, [["Share", "Calls", "Function"], ...rows], 0);
      functions.forEach(([, share], k) => table.rows[k + 1].setAttribute("style", `--share: ${100 * share}%; --colour: ${style.colour}`));
    }
    for (const remark of remarks) add(box, "p", { class: "note" }, remark);
  }
}
