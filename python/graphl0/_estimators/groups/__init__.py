"""Several groups of samples of the same variables.

labels         checks the labels, and splits and prepares the table by them
estimator      `GraphL0Groups`, which fits the groups' graphs together
comparison     `compare`, the permutation test of two groups, with:
contributions  each row's share in each partial correlation
depths         counts at unequal depths
ties           coarse ratings
permutations   the tests themselves
"""
