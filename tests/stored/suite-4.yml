# sqrtbench suite, format 4
objective: sqrt[penalty=lasso,reg=0.1]
dataset: diabetes
#> budget: 20
#> - dataset: wine
#>   objective: sqrt[penalty=slope,reg=0.01,path=3000]
timeout: 20
n-repetitions: 2
