# sqrtbench suite, format 1
objective: sqrt[penalty=slope]
dataset: diabetes
timeout: 2
n-repetitions: 2
