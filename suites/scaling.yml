# sqrtbench suite, format 4
# Time against size. Each block varies one parameter, and none reaches an exact fit, where
# solvers behave quite differently. First the rows.
objective: sqrt[penalty=lasso,reg=0.4]
dataset: simulated[n_samples=[500,1000,2000,4000,8000],n_features=1000,n_nonzero=10]

# Then the columns, the support and the strength.
#> - dataset: simulated[n_samples=1000,n_features=[500,1000,2000,4000,8000],n_nonzero=10]
#>   objective: sqrt[penalty=lasso,reg=0.4]
#> - dataset: simulated[n_samples=2000,n_features=500,n_nonzero=[10,20,40,80,160]]
#>   objective: sqrt[penalty=lasso,reg=0.2]
#> - dataset: simulated[n_samples=2000,n_features=500,n_nonzero=40]
#>   objective: sqrt[penalty=lasso,reg=[0.4,0.2,0.1,0.05]]

# Few solvers, so that all finish: one that is stopped has no point to fit an exponent to.
solver: [auto, homotopy, cd, fista, sklearn-lasso, celer]
timeout: 2
n-repetitions: 3
#> budget: 90
