# sqrtbench suite, format 4
# Simulated problems of every shape and workload, drawn anew for each --seed. No solver can be
# tuned to them. docs/data.md says what is drawn. Plain benchopt draws nothing, so give it -d.
#> random: 32

solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point,
         sklearn-lasso, sklearn-lars, celer, sortedl1]
timeout: 5
n-repetitions: 3
#> budget: 240
