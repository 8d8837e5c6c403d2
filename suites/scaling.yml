# sqrtbench suite, format 2
# Time against size, in a few minutes. Each block varies one parameter of the same problem:
# 500 × 2,000, with 20 true coefficients, at a fifth of the zeroing strength. First the rows.
objective: sqrt[penalty=lasso,reg=0.2]
dataset: simulated[n_samples=[250,500,1000,2000,4000],n_features=2000,n_nonzero=20,design=toeplitz]

# Then the columns, the support and the strength.
#> - dataset: simulated[n_samples=500,n_features=[1000,2000,4000,8000,16000],n_nonzero=20,design=toeplitz]
#>   objective: sqrt[penalty=lasso,reg=0.2]
#> - dataset: simulated[n_samples=500,n_features=2000,n_nonzero=[5,10,20,40,80],design=toeplitz]
#>   objective: sqrt[penalty=lasso,reg=0.2]
#> - dataset: simulated[n_samples=500,n_features=2000,n_nonzero=20,design=toeplitz]
#>   objective: sqrt[penalty=lasso,reg=[0.8,0.4,0.2,0.1]]

# There is no cutoff, since a solver that is stopped has no point to fit an exponent to.
solver: [auto, homotopy, newton, cd, fista, sklearn-lasso, skglm, celer]
timeout: 5
n-repetitions: 3
