"""Optimal values of the 36 reference cases, each certified to a gap under 1e-12.

They were computed outside this project, so they are independent truth for its solvers.
"""

REGS = (0.5, 0.1, 0.02)
# Dataset and penalty to the optimum at each of REGS.
_OPTIMA = {
    ("riboflavin", "lasso"): (0.73844616726757, 0.20406261690249, 0.040812523380501),
    ("riboflavin", "slope"): (0.6990643387601, 0.17506790210226, 0.035013580420457),
    ("nci60", "lasso"): (0.35054935158338, 0.070314487925687, 0.014062897585138),
    ("nci60", "slope"): (0.29971692719154, 0.059943385438309, 0.011988677087662),
    ("meats", "lasso"): (12.20680059588, 9.6838389981065, 4.8714220917759),
    ("meats", "slope"): (12.363185238622, 10.831790733512, 5.3740823322243),
    ("qsar", "lasso"): (14.296249543549, 9.3449070381818, 5.0717803035192),
    ("qsar", "slope"): (14.320510807019, 8.6638390770051, 4.7421577474771),
    ("mpg7", "lasso"): (6.2576801127807, 3.4333173218135, 2.4632882776857),
    ("mpg7", "slope"): (6.3910676168588, 3.483004598272, 2.4490651795512),
    ("diabetes", "lasso"): (71.100702317278, 58.705651936956, 54.770965385882),
    ("diabetes", "slope"): (70.653130799501, 58.246217615319, 54.616063557132),
}
OPTIMA = {
    (dataset, penalty, reg): optimum
    for (dataset, penalty), optima in _OPTIMA.items()
    for reg, optimum in zip(REGS, optima, strict=True)
}
