"""The scikit-learn estimators. They check options, call the engine's `select`, and wrap its model.

base           a fit, as all estimators make it
model          what a fitted estimator offers
single, tuned  `GraphL0` and `GraphL0CV`
bayes          `GraphL0Bayes`
stability      `edge_stability`
jobs           seeds, and folds on joblib's workers
"""
