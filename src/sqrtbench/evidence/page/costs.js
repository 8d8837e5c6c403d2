// Memory on the cases that solvers have in common, start-up time, and the cases not solved.

// A solver is set aside if it would leave less than this share of the cases in common.
const LEAST_COMMON_SHARE = 1 / 3;

function drawCosts(view) {
  for (const panel of view.panels) drawMemory(add(byId("memory"), "div"), panel, view);
  const [header, ...rows] = DATA.costs;
  addTable(byId("costs"), [header, ...rows.filter(([solver]) => view.isShown(solver))], 1);
}

// Returns the solvers to compare and the cases that all of them solved. Those that solved most join first.
function commonCases(solvers, solvedBy) {
  const [first, ...rest] = [...solvers].sort((a, b) => solvedBy(b).length - solvedBy(a).length);
  const compared = [first];
  let cases = solvedBy(first);
  const fewest = LEAST_COMMON_SHARE * cases.length;
  for (const solver of rest) {
    const shared = solvedBy(solver).filter((item) => cases.includes(item));
    // A comparison on one case is better than none.
    if (!shared.length || (shared.length < fewest && compared.length > 1)) continue;
    compared.push(solver);
    cases = shared;
  }
  return { compared, cases };
}

function drawMemory(box, panel, view) {
  if (!addHeading(box, panel, view)) return;
  const solvers = rankingOf(panel, shownIn(panel, view)).map((row) => row.solver);
  const isMeasured = (item, solver) => outcomeOf(item, solver, view).kind === "solved" && Object.hasOwn(item.megabytes, solver);
  const measured = new Map(solvers.map((solver) => [solver, casesOf(panel).filter((item) => isMeasured(item, solver))]));
  const { compared, cases } = commonCases(solvers, (solver) => measured.get(solver));
  if (!cases.length) {
    add(box, "p", { class: "note" }, "Memory was not measured on any case that these solvers solved.");
    return;
  }
  const peak = (solver) => Math.max(...cases.map((item) => item.megabytes[solver]));
  const digits = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
  const rows = compared.sort((a, b) => peak(a) - peak(b)).map((solver) => [solver, peak(solver).toLocaleString("en", digits)]);
  addTable(box, [["Solver", `Peak on ${counted(cases.length, "case")} (MB)`], ...rows], 1);
  add(box, "p", { class: "note common" }, `Cases used: ${cases.map((item) => item.shortLabel).join("; ")}.`);
  const aside = solvers.filter((solver) => !compared.includes(solver));
  const share = (solver) => `${solver} (${measured.get(solver).filter((item) => cases.includes(item)).length} of ${cases.length})`;
  if (aside.length) add(box, "p", { class: "note aside" }, `Set aside, for solving only some of these: ${aside.map(share).join(", ")}.`);
}

function drawMisses(view) {
  for (const part of document.querySelectorAll(".ending")) {
    for (const group of part.querySelectorAll("details")) group.hidden = !view.isShown(group.dataset.solver);
    part.querySelector(".count").textContent = part.querySelectorAll("details:not([hidden]) li").length;
  }
}
