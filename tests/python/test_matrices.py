"""A matrix gives the same numbers and names however it is printed, or a message with the flag."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

from table_helpers import workbook

NAMES = ["Sleep quality", "Mood", "Worry", "Pain", "Focus"]
R = np.array(
    [
        [1, 0.43, 0.12, -0.31, 0.05],
        [0.43, 1, 0.54, -0.2, 0.27],
        [0.12, 0.54, 1, 0.08, 0.36],
        [-0.31, -0.2, 0.08, 1, 0.15],
        [0.05, 0.27, 0.36, 0.15, 1],
    ]
)
WHOLE = pd.DataFrame(R, NAMES, NAMES)
LOWER = np.tri(5, k=-1, dtype=bool)
NUMBERED = [f"{k}. {name}" for k, name in enumerate(NAMES, 1)]
COUNT = list("12345")
ALPHAS = ["0.85", "0.79", "0.9", "0.72", "0.88"]


def starred(value):
    return f"{value:.2f}".replace("0.", ".").replace("-", "−") + "*" * int(abs(value) * 6)


def table(diagonal="-", side=LOWER, rows=NAMES, columns=NAMES, form=str):
    cells = np.where(side, np.vectorize(form)(R), "").astype(object)
    np.fill_diagonal(cells, diagonal)
    return pd.DataFrame(cells, rows, columns)


def described(frame):
    statistics = pd.DataFrame({"M": 3.1 + R[0], "SD": 1.2 + R[1]}, frame.index).round(2)
    return pd.concat([statistics, frame], axis=1).rename_axis("Variable")


def assert_whole(frame, expected=WHOLE):
    assert list(frame) == list(expected)
    np.testing.assert_allclose(frame, expected, rtol=1e-12)


AXES = {
    "names": (NAMES, NAMES),
    "numbers": (NUMBERED, COUNT),
    "numbers above only": (NAMES, COUNT),
    "brackets": ([f"({k}) {n}" for k, n in enumerate(NAMES, 1)], [f"({k})" for k in COUNT]),
    "both numbered": (NUMBERED, NUMBERED),
}


@pytest.mark.parametrize("axes", AXES.values(), ids=AXES)
@pytest.mark.parametrize("side", [LOWER, LOWER.T, LOWER | LOWER.T], ids=["lower", "upper", "whole"])
@pytest.mark.parametrize("diagonal", ["", "-", "—", "1", "1.00", "(.85)", "[.85]", "NA", "X"])
def test_every_way_to_print_correlations(read, axes, side, diagonal):
    for form, more in itertools.product([str, starred], [lambda frame: frame, described]):
        frame = more(table(diagonal, side, *axes, form))
        text = frame.to_csv()
        for content in (
            text,
            re.sub(r",+\n", "\n", text),
            f"Table 2\nCorrelations\n{text}Note. N = 300, * p < .05, ** p < .01.\n",
            re.sub(r"\.(?=\d)", ",", frame.to_csv(sep=";")),
        ):
            assert_whole(read(content, n_samples=300).frame)


def with_rows_below(cell):
    frame = table("1", form=starred)
    below = table("", form=lambda value: cell).set_axis([""] * 5)
    return pd.concat([part.iloc[[k]] for k in range(5) for part in (frame, below)]).to_csv()


JOURNAL = described(table("—", LOWER, NUMBERED, COUNT, starred))
SAME = {
    "no last column": table("").iloc[:, :-1].to_csv(),
    "no last numbered column": JOURNAL.iloc[:, :-1].to_csv(),
    "no first row or last column": table("").iloc[1:, :-1].to_csv(),
    "no first column or last row": table("", LOWER.T).iloc[:-1, 1:].to_csv(),
    "no first numbered column": table("", LOWER.T, NUMBERED, COUNT).iloc[:, 1:].to_csv(),
    "no row names": table().to_csv(index=False),
    "no row names, blank diagonal": table("").to_csv(index=False),
    "no row names, upper": table("", LOWER.T).to_csv(index=False),
    "no header": table().to_csv(header=False),
    "no header, blank diagonal": table("").to_csv(header=False),
    "no header, upper": table("", LOWER.T).to_csv(header=False),
    "a count for row names": WHOLE.reset_index(drop=True).to_csv(),
    "zeros above": (WHOLE * ~LOWER.T).to_csv(),
    "dashes above": table("1").replace("", "-").to_csv(),
    "other order": WHOLE.iloc[:, [3, 0, 4, 1, 2]].to_csv(),
    "triangle in another order": table().iloc[:, ::-1].to_csv(),
    "R's write.table": WHOLE.to_csv(sep=" ", index_label=False),
    "pasted from a PDF": JOURNAL.to_csv(sep=" ").replace('"', "") + "Note. ** p < .01\n",
    "pasted upper triangle": table("1", LOWER.T, NUMBERED, COUNT).to_csv(sep=" ").replace('"', ""),
    "numbers in their own column": JOURNAL.set_axis(NAMES).reset_index().set_axis(COUNT).to_csv(),
    "statistics below": table("-", LOWER, NAMES, COUNT).to_csv() + "Mean,3,4,2,3,5\nSD,1,2,1,1,2\n",
    "statistics after": table("-", LOWER, NUMBERED, COUNT).assign(α=ALPHAS, Loading=0.5).to_csv(),
    "totals below": table("", LOWER.T).to_csv() + "Total,0,0.43,0.66,-0.43,1.83\n",
    "names on the right": table().reset_index().iloc[:, ::-1].to_csv(index=False),
    "brackets through a spreadsheet": table("-0.85", LOWER, NUMBERED, range(-1, -6, -1)).to_csv(),
    "SPSS output": ",,{}\n".format(",".join(NAMES))
    + "".join(
        f"{name},Pearson Correlation,{','.join(row)}\n,Sig.{',.000' * 5}\n,N{',90' * 5}\n"
        for name, row in table("1", LOWER | LOWER.T, form=starred).iterrows()
    )
    + "**. Correlation is significant at the 0.01 level (2-tailed).\n",
    "sections": JOURNAL.to_csv().replace("1. S", "Predictors\n1. S").replace("4. P", "Ends\n4. P"),
    "p-values below": with_rows_below("(0.003)"),
    "intervals below": with_rows_below("[.12, .40]"),
    "intervals beside": table(form="{} [-.9, .9]".format).to_csv(),
    "footnote letters": table(form="{}a".format).to_csv(),
    "bare reliabilities and stars": table(ALPHAS, form=starred).to_csv(),
    "bare reliabilities and means": described(table(ALPHAS)).to_csv(),
    "some reliabilities": table([*ALPHAS[:4], "-"]).to_csv(),
    "deviations": table([2.1, 0.3, 9, 4, 1.5]).to_csv() + "Note. SDs are on the diagonal.\n",
    "xlsx": workbook(a=[[None, 1, 2, 3, 4, 5], *zip(NUMBERED, *(R * ~LOWER.T).T, strict=True)]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_layouts(read, content):
    assert_whole(read(content, n_samples=300).frame)


@pytest.mark.parametrize("scale", [0.01, 0.8, 30])
@pytest.mark.parametrize("names", [NAMES, list("NEOAM"), ["4", "8", "13", "20", "26"], COUNT])
def test_covariances_stay_covariances(read, scale, names):
    whole = pd.DataFrame(R * scale, names, names).round(6)
    for frame, index in itertools.product([whole, whole.mask(LOWER.T)], [True, False]):
        assert_whole(read(frame.to_csv(index=index), n_samples=300).frame, whole)


def test_a_bare_diagonal_that_could_be_either_names_the_flag(read):
    frame, notes = read(table(ALPHAS).to_csv(), n_samples=300)
    assert frame.iloc[0, 0] == 0.85
    assert "--diagonal ones" in notes[-1]
    assert_whole(read(table(ALPHAS).to_csv(), n_samples=300, diagonal="ones").frame)
    content = table(ALPHAS, form=starred).to_csv()
    assert read(content, n_samples=300, diagonal="variances").frame.iloc[0, 0] == 0.85


@pytest.mark.parametrize("content", [WHOLE.to_csv(), JOURNAL.to_csv()], ids=["whole", "printed"])
@pytest.mark.parametrize("choice", [{"drop": ["Mood"]}, {"keep": ["S*", "[WPF]*"]}])
def test_choosing_variables_takes_both_row_and_column(read, content, choice):
    assert_whole(
        read(content, n_samples=9, **choice).frame, WHOLE.drop("Mood").drop(columns="Mood")
    )


REFUSED = {
    "a gap": (table().replace("0.54", "").to_csv(), "no entry for 'Mood' and 'Worry'.*--drop"),
    "text": (table().replace("0.54", "ns").to_csv(), "line 4 holds 'ns'"),
    "no points": (table(form=lambda value: f"{100 * value:.0f}").to_csv(), "54, which is no"),
    "an unknown column": (WHOLE.assign(Loading=0.5).to_csv(), "--drop Loading"),
    "one before a triangle": (table("").assign(L=0.5)[["L", *NAMES]].to_csv(), "--drop L"),
    "an unknown row": (WHOLE.to_csv() + "Loading,.1,.2,.3,.4,.5\n", "--skip 7"),
    "nothing to go by": (table("").to_csv(index=False, header=False), "neither ones nor variances"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_no_matrix_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, n_samples=300)


@pytest.mark.parametrize(
    "frame", [table("1"), JOURNAL, table(side=LOWER | LOWER.T), described(WHOLE)]
)
def test_a_printed_matrix_is_never_read_as_samples(read, frame):
    with pytest.raises(ValueError, match="--n-samples"):
        read(frame.to_csv())
