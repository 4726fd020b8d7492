"""The figures that the paper prints, to stand beside ours. Brackets hold the gap after an hour."""

from __future__ import annotations

from typing import NamedTuple


class Timing(NamedTuple):
    """Seconds for a path, and how a certificate to a 1% gap went."""

    path: str = ""
    glasso: str = ""
    concord: str = ""
    certificate: str = ""
    nodes: str = ""
    root: str = ""


_TIMINGS = {
    (100, 500): Timing("< 1", "< 1", "< 1", "18.6 s", "1,427"),
    (100, 1000): Timing("< 1", "< 1", "< 1", "19.3 s", "1,093"),
    (250, 500): Timing("1.2", "< 1", "1.2", "89.4 s", "6,561"),
    (250, 1000): Timing("1.1", "< 1", "1.2", "93.2 s", "5,797"),
    (500, 500): Timing("4.0", "2.1", "16.3", "212 s", "8,095", "1.2 s, 1.9%"),
    (500, 1000): Timing("4.2", "2.0", "7.2", "203 s", "7,933", "1.3 s, 1.8%"),
    (1000, 500): Timing("21.6", "18.4", "92.1", "(1.6%)", "15,239", "7.9 s, 2.5%"),
    (1000, 1000): Timing("20.3", "18.8", "151", "(1.1%)", "14,817", "6.1 s, 2.4%"),
    (2500, 500): Timing("145", "391", "1,177", "(3.1%)", "3,835", "99.2 s, 3.8%"),
    (2500, 1000): Timing("178", "402", "2,469", "(2.4%)", "3,471", "81.7 s, 3.6%"),
    (5000, 500): Timing("319", "1,489", "over 3,600", "(4.7%)", "127", "384 s, 5.2%"),
    (5000, 1000): Timing("452", "1,763", "over 3,600", "(4.3%)", "127", "412 s, 4.9%"),
}

# At p = 250, by n, for M at these multiples of the largest true entry.
M_FACTORS = (1, 2, 5, 100)
BY_M = {
    500: ("77.8 s", "89.4 s", "97.9 s", "105.7 s"),
    1000: ("81.0 s", "93.2 s", "102.5 s", "108.4 s"),
}

# At p = 100 and n = 1000.
BY_L2 = {0.01: "(2.3%)", 0.05: "(1.2%)", 0.1: "1,508 s", 0.2: "46.6 s", 0.5: "9.6 s", 1.0: "0.2 s"}


def timing(p: int, n: int) -> Timing:
    """Return the paper's figures at a size, which are blank where it has none."""
    return _TIMINGS.get((p, n), Timing())
