# sqrtbench suite, format 4
# The 30 reference cases on real data, then simulated dense, sparse, tall and intercept cases.
objective:
  - sqrt[penalty=[lasso,slope],reg=[0.5,0.1,0.02]]
dataset:
  - diabetes
  - meats
  - mpg7
  - nci60
  - qsar
  - simulated[n_samples=200,n_features=2000,n_nonzero=20,design=toeplitz]
  - simulated[n_samples=500,n_features=5000,n_nonzero=20,design=sparse,intercept=10.0]
  - simulated[n_samples=10000,n_features=100,n_nonzero=20,noise=student]
  - simulated[n_samples=300,n_features=150,n_nonzero=10,design=equicorrelated,intercept=2000.0]
solver: all  # With the peers that install environments of their own.
timeout: 2
n-repetitions: 3
#> budget: 600
