"""Statistical tuning, scikit-learn estimators, and the paper's conditions."""
