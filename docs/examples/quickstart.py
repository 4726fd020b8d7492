"""Learn a graph of ten clinical measurements on 442 diabetes patients, and certify it.

The data are those of Efron, Hastie, Johnstone and Tibshirani (2004), as scikit-learn ships them.
"""

from sklearn.datasets import load_diabetes

import graphl0

NAMES = [
    "age",
    "sex",
    "body mass index",
    "blood pressure",
    "total cholesterol",
    "LDL",
    "HDL",
    "cholesterol / HDL",
    "log triglycerides",
    "blood sugar",
]

data = graphl0.Data.from_samples(load_diabetes().data, names=NAMES)
result = graphl0.solve(data, graphl0.Penalty(l0=0.1, l2=0.5))

print("Edges, with their partial correlations:")
for source, target, partial_correlation in result.edges():
    print(f"  {partial_correlation:+.2f}  {source} -- {target}")
print()
print(result)
