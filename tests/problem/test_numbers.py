import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.problem.errors import InputError
from analysis.problem.numbers import doubt, format_quantity, format_spice, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10u", 1e-5), ("4meg", 4e6), ("4MEG", 4e6), ("10M", 0.01), ("1F", 1e-15), ("2μ", 2e-6),
        ("2µF", 2e-6), ("2.2 nF", 2.2e-9), ("-1.5e-3k", -1.5), (".5", 0.5), ("3.3V", 3.3),
        ("7 V/µs", 7e6), ("5%", 0.05), ("1mil", 25.4e-6), ("−3", -3), ("4.7 kΩ", 4700),
    ],
)  # fmt: skip
def test_reads_numbers_as_spice_does(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "u", "1O", "4k7", "1,5", "1e999", "nan", "1 2", "٣"])
def test_refuses_what_is_no_number(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_questions_milli_and_femto_that_look_like_mega_and_farad():
    assert "10meg" in doubt("10MHz")
    assert "femto" in doubt("1F")
    assert [doubt(text) for text in ("10m", "10Meg", "1f", "1pF")] == [None] * 4


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (8.83e6, "V/s", "8.83 V/µs"), (2e-5, "m", "20.0 µm"), (0.99996, "V", "1.00 V"),
        (0.05, "dB", "0.0500 dB"), (0.5, "", "0.500"), (-1.2e-3, "A", "-1.20 mA"), (None, "V", "–"),
        (1e-11, "m²", "10.0 µm²"), (2.5e-13, "m²", "0.250 µm²"), (2.5e-9, "m²", "2500 µm²"),
    ],
)  # fmt: skip
def test_engineering_notation(value, unit, text):
    assert format_quantity(value, unit) == text


@given(st.floats(-1e20, 1e20, allow_subnormal=False))
def test_written_numbers_read_back(value):
    assert parse_number(format_spice(value)) == pytest.approx(value, rel=1e-11, abs=0)
