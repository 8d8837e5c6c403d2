# sqrtbench suite, format 4
# Many responses on one X. First graphical models, in which each column is regressed on the others.
objective: sqrt[penalty=[lasso,slope],reg=0.3,responses=all]
dataset: [stocks, breast-cancer]

# Some columns of wide data and of sparse text, as in debiasing.
#> - dataset: nci60
#>   objective: sqrt[penalty=[lasso,slope],reg=0.6,responses=200]
#> - dataset: imdb[n_samples=10000,n_features=3000]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.3,responses=50]
# Many traits, on tall data and on wide.
#> - dataset: simulated[n_samples=10000,n_features=200,n_nonzero=20,design=toeplitz,n_responses=100]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.1]
#> - dataset: simulated[n_samples=300,n_features=5000,n_nonzero=10,design=toeplitz,n_responses=50]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.5]

# Left out: the peers that build one cone program on all of X, or open with its SVD.
solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point,
         skglm, sklearn-lars, sklearn-lasso, celer, sortedl1, pycasso, adelie, glmnet, blitz,
         snapml, tiger]
timeout: 10
n-repetitions: 2
#> budget: 600
