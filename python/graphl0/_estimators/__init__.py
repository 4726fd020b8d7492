"""The scikit-learn estimators. They check options, call the engine, and keep the `Fit`.

input/         from what users pass to the engine's table
run            the steps of a fit that all estimators share
fitted         an estimator as the holder of a `Fit`
model, base    what an estimator of one table offers, and how it is fitted
single, tuned  `GraphL0` and `GraphL0CV`
bayes          `GraphL0Bayes`
groups/        `GraphL0Groups` and `compare`
stability      `edge_stability`
loading        `load`
jobs           seeds, and folds on joblib's workers
"""
