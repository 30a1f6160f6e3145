import math

import numpy as np
import pytest

from fsa.report import phrases as text


@pytest.mark.parametrize(
    ("value", "printed"),
    [
        (0.006591657, "0.00659166"),
        (0.3125, "0.312500"),
        (0.99999999, "1.00000"),
        (-1234.5678, "−1,234.57"),
        (2.5e-9, "2.50000×10⁻⁹"),
        (0.0, "0"),
        (math.inf, "∞"),
        (None, "–"),
    ],
)
def test_numbers_have_six_significant_digits(value, printed):
    assert text.number(value) == printed


def test_a_printed_bound_is_still_a_bound():
    def read(printed):
        return float(printed.replace("−", "-").replace(",", ""))

    rng = np.random.default_rng(0)
    for value in rng.choice([-1, 1], 500) * 10 ** rng.uniform(-4, 5, 500):
        low, high = (read(text.rounded(value, up=up, digits=4)) for up in (False, True))
        assert low <= value <= high
        assert high - low <= 1.001e-3 * abs(value)


def test_times_keep_three_digits_however_short():
    assert [text.seconds(t) for t in (0.097675, 0.0085427, 2.61803, math.inf)] == [
        "0.0977",
        "0.00854",
        "2.618",
        "∞",
    ]


def test_what_cannot_be_drawn_is_shown_by_its_code():
    assert text.printable("Ünï\n$a$\x07\u202e\U00013000") == "Ünï $a$[U+0007][U+202E][U+13000]"


def test_shortened_names_keep_their_ends():
    first, second = (text.shortened(f"North Sea wind farm cluster {n}") for n in (11, 12))
    assert first != second
    assert len(first) == 18
