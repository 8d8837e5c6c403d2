# sqrtbench suite, format 2
objective: sqrt[penalty=slope]
dataset: diabetes
#> - dataset: [wine, breast-cancer]
#>   objective: sqrt[penalty=lasso,reg=0.1]
timeout: 2
n-repetitions: 2
