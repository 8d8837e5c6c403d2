# sqrtbench suite, format 4
# A few minutes: every solver on single solves, paths and many responses, on real data. Each
# workload has small data and large, both penalties, and strong and weak ones.
objective: sqrt[penalty=[lasso,slope],reg=0.3]
dataset: qsar
timeout: 5
n-repetitions: 3
#> budget: 270

# The workloads take turns, so that an unfinished report has some of each.
#> - {dataset: diabetes, objective: "sqrt[penalty=lasso,reg=0.01,path=100]"}
#> - {dataset: breast-cancer, objective: "sqrt[penalty=lasso,reg=0.1,responses=all]"}
#> - {dataset: college, objective: "sqrt[penalty=slope,reg=0.01,path=100]"}
#> - {dataset: wine, objective: "sqrt[penalty=slope,reg=0.1,responses=all]"}
#> - {dataset: "imdb[n_samples=9000]", objective: "sqrt[penalty=lasso,reg=0.05]"}
#> - {dataset: "diamonds[n_samples=14000,n_features=219]", objective: "sqrt[penalty=lasso,reg=0.01,path=100]"}
#> - {dataset: "stocks[n_features=175]", objective: "sqrt[penalty=lasso,reg=0.3,responses=all]"}
#> - {dataset: tissue, objective: "sqrt[penalty=lasso,reg=0.3]"}
#> - {dataset: ames, objective: "sqrt[penalty=slope,reg=0.1,path=100]"}
#> - {dataset: digits, objective: "sqrt[penalty=slope,reg=0.5,responses=10]"}
#> - {dataset: "ames-poly[n_samples=1000,n_features=2000]", objective: "sqrt[penalty=slope,reg=0.03]"}
#> - {dataset: nci60, objective: "sqrt[penalty=lasso,reg=0.35,path=100]"}
#> - {dataset: speech, objective: "sqrt[penalty=lasso,reg=0.5,responses=50]"}
#> - {dataset: insteval, objective: "sqrt[penalty=lasso,reg=0.3]"}
#> - {dataset: crime, objective: "sqrt[penalty=slope,reg=0.2,path=100]"}
#> - {dataset: nmes, objective: "sqrt[penalty=slope,reg=0.05,responses=all]"}
#> - {dataset: "flights[n_samples=100000]", objective: "sqrt[penalty=slope,reg=0.2]"}
#> - {dataset: meats, objective: "sqrt[penalty=lasso,reg=0.01,path=100]"}
#> - {dataset: "imdb[n_samples=5000,n_features=1000]", objective: "sqrt[penalty=lasso,reg=0.3,responses=20]"}
#> - {dataset: computers, objective: "sqrt[penalty=slope,reg=0.02]"}
#> - {dataset: "stocks[n_features=200]", objective: "sqrt[penalty=slope,reg=0.05,path=100]"}
#> - {dataset: computers, objective: "sqrt[penalty=lasso,reg=0.05,responses=all]"}
