# sqrtbench suite, format 4
# The polynomial expansions of LIBSVM sets that Li, Sun and Toh (2018) solve, at their two
# strengths. The sets are downloaded once, and skipped offline. It needs about 8 GB.
objective:
  - sqrt[penalty=[lasso,slope],ordinary=[0.001,0.0001]]
dataset:
  - libsvm[dataset=mpg,degree=7,standardize=False]
  - libsvm[dataset=bodyfat,degree=7,standardize=False]
  - libsvm[dataset=abalone,degree=7,standardize=False]
  - libsvm[dataset=pyrim,degree=5,standardize=False]
  - libsvm[dataset=triazines,degree=4,standardize=False]
# Left out: the peers that build one cone program on all of X, or open with its SVD.
solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point,
         skglm, sklearn-lars, sklearn-lasso, celer, sortedl1, pycasso, adelie, glmnet, blitz,
         snapml]
timeout: 30
n-repetitions: 2
#> budget: 1800
