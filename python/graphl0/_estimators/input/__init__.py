"""What users pass to an estimator: checked, handed to the engine, and described back in words.

samples, covariance, covariates  reading each, and refusing what cannot be fitted
prepared                         the hand-over to the engine
diagnosis                        `diagnose`, which runs the checks on a `sheet`:
cell_checks, sum_checks,         odd values; columns that add up;
row_checks, graph_checks         rows that are not independent samples; graphs that say nothing
"""
