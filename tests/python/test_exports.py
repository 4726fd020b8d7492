"""Names arrive whole in GraphML and CSV."""

import csv
import io

import igraph
import networkx
import pandas as pd
import pytest

from estimator_helpers import chain
from graphl0 import GraphL0
from graphl0._views.exports import as_csv


def fitted(names):
    return GraphL0().fit(pd.DataFrame(chain(p=len(names)), columns=names))


def test_igraph_reads_the_names_and_weights(tmp_path):
    names = ["R&D <1>", ' "two" words ', "größe 大", "007", "two\nlines"]
    model = fitted(names)
    model.to_graphml(tmp_path / "g.graphml")
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml"))
    assert graph.vs["name"] == names
    for source, target, value in model.edges():
        assert graph.es[graph.get_eid(source, target)]["partial_correlation"] == value


def test_graphml_opens_whatever_the_names(tmp_path):
    model = fitted(["bell\x07", 7, "7"])
    model.to_graphml(tmp_path / "g.graphml")
    graph = networkx.read_graphml(tmp_path / "g.graphml")
    assert [name for _, name in graph.nodes(data="name")] == [r"bell\x07", "7", "7"]
    assert graph.number_of_edges() == 2


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_spreadsheet_finds_a_formula_in_a_csv(delimiter):
    names = ["=1+1", " @SUM(A1)", "\t-2", 'a,"b"\r', "plain"]
    text = as_csv(fitted(names).nodes()).decode()
    rows = list(csv.reader(io.StringIO(text, newline="")))
    assert [row[0] for row in rows[1:]] == [*(f"'{name}" for name in names[:3]), *names[3:]]
    text = as_csv(fitted([f"x{delimiter}=1+1", "y"]).nodes()).decode()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)
