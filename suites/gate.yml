# sqrtbench suite, format 4
# The gate's default: milliseconds a case, and no optional data. In turn: real and badly
# conditioned; wide, with zero residual; sparse with an intercept; tall with a large mean;
# and supports of hundreds, with a residual and without.
objective:
  - sqrt[penalty=[lasso,slope],reg=0.2]
dataset:
  - diabetes-poly[degree=3]
  - simulated[n_samples=30,n_features=500]
  - simulated[n_samples=600,n_features=400,design=sparse,density=0.05,intercept=10.0]
  - simulated[n_samples=2000,n_features=60,design=toeplitz,intercept=2000.0]
  - simulated[n_samples=600,n_features=300,n_nonzero=300,design=toeplitz,rho=0.2]
  - simulated[n_samples=260,n_features=600,n_nonzero=100,design=toeplitz]
timeout: 1
#> budget: 150

# A path, and a few nodewise regressions.
#> - dataset: simulated[n_samples=100,n_features=150,design=toeplitz]
#>   objective:
#>     - sqrt[penalty=[lasso,slope],reg=0.3,path=8]
#>     - sqrt[penalty=[lasso,slope],reg=0.5,responses=5]
