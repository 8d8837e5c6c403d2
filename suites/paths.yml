# sqrtbench suite, format 1
# Paths of 100 strengths, from the zeroing level down to a hundredth of it.
objective:
  - sqrt[penalty=[lasso,slope],reg=0.01,path=100]
dataset:
  - diabetes
  - meats
  - qsar
timeout: 5
n-repetitions: 3
