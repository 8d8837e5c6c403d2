# sqrtbench suite, format 4
# Positive coefficients on spectra and a portfolio, and whole groups on tables of categories and on
# bands of a spectrum. Most peers have these for the Lasso only.
objective: sqrt[penalty=lasso,positive=True,reg=[0.1,0.003]]
dataset: [spectra, stocks]

#> - dataset: [ames, insteval, loans, hotel-rates]
#>   objective: sqrt[penalty=lasso,group_size=own,reg=[0.3,0.03]]
#> - dataset: [spectra, stocks]
#>   objective: sqrt[penalty=lasso,positive=True,reg=0.01,path=50]
#> - {dataset: meats, objective: "sqrt[penalty=lasso,positive=True,reg=0.03,responses=all]"}
#> - {dataset: meats, objective: "sqrt[penalty=lasso,group_size=10,reg=0.03]"}
#> - {dataset: [ames, loans], objective: "sqrt[penalty=lasso,group_size=own,reg=0.03,path=50]"}
#> - {dataset: ames, objective: "sqrt[penalty=lasso,positive=True,group_size=own,reg=0.1]"}
#> - {dataset: spectra, objective: "sqrt[penalty=slope,positive=True,reg=0.03]"}
#> - {dataset: [ames, loans], objective: "sqrt[penalty=slope,group_size=own,reg=0.1]"}

solver: [auto, cd, fista, admm, sklearn-lars, sklearn-lasso, celer, skglm, adelie, cvxpy]
timeout: 10
n-repetitions: 3
#> budget: 600
