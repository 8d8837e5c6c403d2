# sqrtbench suite, format 4
# Paths of 100 strengths, from the zeroing level down, at sizes that people wait for. In turn:
# tall, simulated and real; wide; strongly correlated; sparse text; and small.
objective: sqrt[penalty=[lasso,slope],reg=0.01,path=100]
dataset:
  - simulated[n_samples=20000,n_features=300,n_nonzero=100,design=toeplitz,rho=0.6]
  - diamonds[n_samples=20000]

#> - dataset: simulated[n_samples=500,n_features=20000,n_nonzero=30,design=toeplitz,rho=0.6]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.4,path=100]
#> - dataset: ["ames-poly[n_samples=1500,n_features=3000]", "imdb[n_samples=10000]"]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.1,path=100]
#> - dataset: [diabetes, meats]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.01,path=100]

# Left out: the peers that build one cone program on all of X, or open with its SVD.
solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point,
         skglm, sklearn-lars, sklearn-lasso, celer, sortedl1, pycasso, adelie, glmnet, blitz,
         snapml]
timeout: 10
n-repetitions: 2
#> budget: 900
