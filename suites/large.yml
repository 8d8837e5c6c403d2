# sqrtbench suite, format 4
# Problems that take seconds, in about 8 GB. First come stronger penalties on wide (800 MB),
# tall (480 MB) and sparse (10 million entries) data.
objective:
  - sqrt[penalty=[lasso,slope],reg=[0.5,0.2]]
dataset:
  - simulated[n_samples=2000,n_features=50000,n_nonzero=30,design=toeplitz]
  - simulated[n_samples=200000,n_features=300,n_nonzero=30,design=toeplitz]
  - simulated[n_samples=20000,n_features=1000000,n_nonzero=100,design=zipf,density=0.0005,intercept=1.0]

# The wide and the tall data again, in single precision.
#> - dataset:
#>     - simulated[n_samples=2000,n_features=50000,n_nonzero=30,design=toeplitz]
#>     - simulated[n_samples=200000,n_features=300,n_nonzero=30,design=toeplitz]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.5,dtype=float32]

# Large supports, each at its own strength: square, tall, middling, text and exact-fit.
#> - dataset: simulated[n_samples=2500,n_features=8000,n_nonzero=400,design=toeplitz,rho=0.6]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.15]
#> - dataset: simulated[n_samples=60000,n_features=700,n_nonzero=300,design=toeplitz,rho=0.6]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.01]
#> - dataset: simulated[n_samples=8000,n_features=1500,n_nonzero=700,design=toeplitz,rho=0.3,snr=1]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.02]
#> - dataset: simulated[n_samples=20000,n_features=45000,n_nonzero=1000,design=zipf,density=0.0017]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.01]
#> - dataset: simulated[n_samples=800,n_features=8000,n_nonzero=60,design=toeplitz,rho=0.6]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.05]

# Real data: sparse text, strongly correlated columns, and tall.
#> - dataset: [imdb, ames-poly]
#>   objective: sqrt[penalty=[lasso,slope],reg=0.01]
#> - dataset: diamonds
#>   objective: sqrt[penalty=[lasso,slope],reg=0.001]

# Left out: the peers that build one cone program on all of X, or open with its SVD.
solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point,
         skglm, sklearn-lars, sklearn-lasso, celer, sortedl1, pycasso, adelie, glmnet, blitz,
         snapml]
timeout: 30
n-repetitions: 2
#> budget: 1800
