import pytest

import gwatlas
from engine.present.text import sample_sizes


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("1,000", [1000]),
        ("1.000", [1000]),
        ("500, 1,500; 12,000 20.000", [500, 1500, 12_000, 20_000]),
        ("1,000,2,000", [1000, 2000]),
        (" 80, 120 160,", [80, 120, 160]),
        ("40,60,80", [40, 60, 80]),
        ("80,100,120", [80, 100, 120]),
        ("100,200", [100, 200]),
    ],
)
def test_marks_of_thousands_are_told_from_commas_between_sizes(text, sizes):
    assert sample_sizes(text) == sizes


@pytest.mark.parametrize("text", ["", "many", "80.5", "-80", "1 000", "²", "9" * 5000])
def test_anything_but_whole_numbers_is_refused(text):
    with pytest.raises(gwatlas.InputError, match="whole numbers"):
        sample_sizes(text)


def test_what_could_be_one_size_or_two_is_not_guessed():
    with pytest.raises(gwatlas.InputError, match="`12, 500` or `12500`"):
        sample_sizes("12,500")
