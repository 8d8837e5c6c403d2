# sqrtbench suite, format 4
# Real data that played no part in tuning `auto`, against our other solvers. Keep it so.
objective:
  - sqrt[penalty=[lasso,slope],reg=[0.5,0.1,0.02]]
dataset: [ad-data, cells, chem-proc-yield, chicago, concrete, hitters]
solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point]
timeout: 2
n-repetitions: 3
#> budget: 180
