# sqrtbench suite, format 1
# Wide (800 MB), tall (480 MB) and sparse (10 million entries) data. It needs about 8 GB.
objective:
  - sqrt[penalty=[lasso,slope],reg=[0.5,0.2]]
dataset:
  - simulated[n_samples=2000,n_features=50000,n_nonzero=30,design=toeplitz]
  - simulated[n_samples=200000,n_features=300,n_nonzero=30,design=toeplitz]
  - simulated[n_samples=20000,n_features=1000000,n_nonzero=100,design=zipf,density=0.0005,intercept=1.0]
# Left out: CVXPY, which builds one cone program on all of X, and PDCD_WS, which opens with its SVD.
solver: [auto, homotopy, newton, cd, fista, admm, primal-dual, scaled, interior-point,
         skglm, sklearn-lars, sklearn-lasso, celer, sortedl1, pycasso]
timeout: 30
n-repetitions: 1
