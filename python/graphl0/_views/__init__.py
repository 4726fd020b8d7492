"""What can be read from a `Fit`.

tables   its edges and matrices
nodes    each variable's place in the graph
summary  a few lines of text
exports  CSV and GraphML
layout   where the nodes are drawn
report/  the page
"""
