# sqrtbench suite, format 3
objective: sqrt[penalty=lasso,reg=0.1]
dataset: diabetes
#> cutoff: 3
#> - dataset: wine
#>   objective: ["sqrt[penalty=lasso,reg=0.1,path=20]", "sqrt[penalty=lasso,reg=0.1,responses=all]"]
timeout: 2
n-repetitions: 2
