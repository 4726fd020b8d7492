"""Headers of several rows or of numbers, variables in rows, and choosing columns."""

import csv
import io

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest

from graphl0 import GraphL0
from table_helpers import workbook

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(RANDOM.normal(size=(30, 4)).round(2), columns=["Q1", "Q2", "Q10", "x[1]"])
COUNTS = pd.DataFrame(RANDOM.poisson(30, size=(30, 4)))
SAMPLES = [f"s{k}" for k in range(30)]


def assert_table(frame, names, values=FRAME):
    assert list(frame) == list(names)
    np.testing.assert_array_equal(frame, values)


@pytest.mark.parametrize("lower", [["x", "y"], [1, 2]])
@pytest.mark.parametrize("levels", [None, ["Price", "Ticker"]])
@pytest.mark.parametrize(
    "index", [None, pd.date_range("2020", periods=30), pd.Index(np.arange(30) ** 2, name="t")]
)
def test_pandas_columns_of_two_levels(read, lower, levels, index):
    frame = FRAME.set_axis(pd.MultiIndex.from_product([["A", "B"], lower], names=levels), axis=1)
    frame, file = frame if index is None else frame.set_axis(index), io.BytesIO()
    frame.to_excel(file)
    for content in frame.to_csv(index=index is not None), file.getvalue():
        assert_table(read(content).frame, [f"{a} {b}" for a in "AB" for b in lower])


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("age,mass,pressure,\n,,high,low\n", ["age", "mass", "high", "low"]),
        ("Trial,,,\npre,,post,\nx,y,x,y\n", ["pre x", "pre y", "post x", "post y"]),
        ("Dose,Response,Age,Mass\nmg,,years,kg\n", ["Dose", "Response", "Age", "Mass"]),
        ("A,B,Rate each\nResponse,Response,C,D\n", "ABCD"),
        ("a,a,b,b\nu,v,u,v\nx,x,x,x\n", ["a u x", "a v x", "b u x", "b v x"]),
        ("How old are you?,Do you sleep well?,Are you sad?,Why?\nA,B,C,D\n", "ABCD"),
    ],
)
def test_other_headers_of_several_rows(read, header, names):
    assert_table(read(header + FRAME.to_csv(index=False, header=False)).frame, names)


def test_an_unnamed_index_under_the_names_of_the_levels(read):
    columns = pd.MultiIndex.from_product([["A", "B"], ["x", "y"]], names=["Price", "Ticker"])
    content = FRAME.set_axis(columns, axis=1).set_axis(np.arange(30) ** 2).to_csv()
    assert_table(read(content).frame, ["A x", "A y", "B x", "B y"])


def test_rows_can_be_joined_on_request(read):
    content = "a,b,c,d\n" + FRAME.to_csv(index=False)
    with pytest.raises(ValueError, match="--header 1-2"):
        read(content)
    assert_table(read(content, header=range(1, 3)).frame, FRAME)


IDS = ["7157", "672", "1956", "348"]


@pytest.mark.parametrize(
    "content",
    [
        COUNTS.set_axis(IDS, axis=1).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC),
        COUNTS.set_axis(IDS, axis=1).to_csv(),
        COUNTS.set_axis(IDS, axis=1).set_axis(SAMPLES).to_csv(),
        workbook(data=[IDS, *COUNTS.to_numpy().tolist()]),
    ],
    ids=["quoted", "above an index", "above row names", "stored as text"],
)
def test_numbers_that_the_file_marks_as_names(read, content):
    assert_table(read(content).frame, IDS, COUNTS)


@pytest.mark.parametrize(
    ("values", "names", "index"),
    [
        (COUNTS, IDS, False),
        (FRAME, ["301.2", "118.1", "455.3", "204.9"], False),
        (FRAME + np.arange(4) * 9, ["400.5", "402.5", "404.5", "406.5"], False),
        (COUNTS, ["31", "27", "35", "29"], True),
    ],
    ids=["gene IDs", "masses", "rising spectra", "like the samples"],
)
def test_numbers_that_may_be_names_are_never_a_sample(read, values, names, index):
    content = values.set_axis(names, axis=1).set_axis(SAMPLES).to_csv(index=index, index_label="id")
    with pytest.raises(ValueError, match="--header 1 or --header none"):
        read(content)
    assert_table(read(content, header=1).frame, names, values)


def test_numbers_below_the_names_are_pointed_out(read):
    _, notes = read("a,b,c,d\n400,500,600,700\n" + FRAME.to_csv(index=False, header=False))
    assert "--header 2 or --skip 2" in notes[0]


TURNED = FRAME.set_axis(SAMPLES).T


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (TURNED.to_csv(), FRAME),
        (FRAME.T.to_csv(), FRAME),
        (TURNED.to_csv(header=False), FRAME),
        (TURNED.to_csv(sep="\t", index_label=False), FRAME),
        ("Expression\n" + TURNED.to_csv(sep=";", decimal=",") + "Source: the lab\n", FRAME),
        (TURNED.assign(kind="gene", Length=[9, 7, 8, 5], Total=1.5).to_csv(), FRAME),
        (TURNED.set_axis(IDS).assign(kind="gene").to_csv(index_label="gene_id"), IDS),
        (TURNED.set_axis(IDS).to_csv(index_label="Gen"), IDS),
        (TURNED.to_csv(index=False), ["V2", "V3", "V4", "V5"]),
    ],
    ids=range(9),
)
def test_variables_in_rows(read, content, names):
    assert_table(read(content, transpose=True).frame, names)


def test_flags_and_messages_follow_the_transposition(read):
    frame, _ = read(TURNED.to_csv(), transpose=True, keep=["Q*"], drop=["Q2", "s0"])
    assert_table(frame, ["Q1", "Q10"], FRAME.iloc[1:, [0, 2]])
    spoiled = TURNED.astype(object)
    spoiled.loc["Q2", "s9"] = "lost"
    with pytest.raises(ValueError, match=r"line 3 holds 'lost' in column 11.* row with --drop Q2"):
        read(spoiled.to_csv(), transpose=True)


@pytest.mark.parametrize(
    ("choice", "names"),
    [
        ({"keep": ["Q?"]}, ["Q1", "Q2"]),
        ({"keep": ["x[1]", "2"]}, ["Q2", "x[1]"]),
        ({"keep": ["Q10,Q1"]}, ["Q1", "Q10"]),
        ({"keep": ["Q*"], "drop": ["Q2"]}, ["Q1", "Q10"]),
        ({"drop": ["Q1*", "bad"]}, ["Q2", "x[1]"]),
    ],
)
def test_choosing_columns_passes_over_faults_in_the_others(read, choice, names):
    frame, notes = read(FRAME.assign(bad=["?!", *range(29)]).to_csv(index=False), **choice)
    assert_table(frame, names, FRAME[names])
    assert not notes


def test_the_index_in_an_arrow_table_is_no_variable():
    frame = FRAME.sample(frac=1, random_state=0)
    unnamed, named = map(pyarrow.Table.from_pandas, (frame, frame.rename_axis("t")))
    expected = GraphL0(0.01).fit(frame)
    for table in unnamed, named, polars.from_arrow(unnamed):
        model = GraphL0(0.01).fit(table)
        assert list(model.feature_names_in_) == list(FRAME)
        np.testing.assert_allclose(model.precision_, expected.precision_)
        assert model.score(table) == pytest.approx(expected.score(frame))
