"""A fitted model as a value, and what is said about one. Nothing here fits anything.

fit                  `Fit`, with each group's `Graph` and `Posterior`
certificate          `GroupsResult`, which is to groups what `Result` is to one table
comparison           `Comparison`, the outcome of `compare`
density              a graph's covariance, and the likelihood of rows under it
findings             `Finding` and `DataWarning`
messages, templates  a message as a kind with fields; the sentence of each kind
storage, values      a `Fit` in a file; Python's values as JSON and arrays
"""
