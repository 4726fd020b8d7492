"""The scikit-learn estimators, built on `fit`, `fit_path` and `solve`.

samples, covariance   reading and checking what users pass
correlation, repair   rank-based and pairwise correlations, and making them valid
problem, folds        data ready for the solver: all of it, or some of its rows
grid, criteria        the penalties to try, and how each is judged
held_out              cross-validation's score
selection, edge_count the searches for a penalty
refit                 from a graph to a positive definite precision matrix
run, memory           threads, time, Ctrl-C, progress and room
base, single, tuned   `GraphL0`, `GraphL0CV` and what they share
stability             `edge_stability`
"""
