import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.examples import EXAMPLES
from analysis.problem.document import parse_document, write_document
from analysis.problem.errors import InputError
from analysis.problem.text import decode
from analysis.problem.validation import validate
from tests.helpers import STANDARD

THREE = dict.fromkeys("abc", STANDARD)


def correlations(ab, ac, bc):
    pairs = {"ab": ab, "ac": ac, "bc": bc}
    return [{"between": list(pair), "rho": rho} for pair, rho in pairs.items()]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"design": {"w": {"start": 1, "min": 3, "max": 2}}}, r"design.w.min: min \(3\) is above"),
        (
            {"design": {"w": {"start": "1u", "min": "2u", "max": 1}}},
            r"w.start: start \(1u\) is out",
        ),
        ({"design": {"w": {"start": 1, "min": 0, "max": 2, "scale": "log"}}}, "above zero"),
        ({"design": {"w": {"start": 1.2, "min": 1.1, "max": 1.9, "grid": 1}}}, "no multiple"),
        ({"design": {"w": {"start": True, "min": 0, "max": 2}}}, "should be a number"),
        ({"design": {"w": {"strat": 1, "min": 0, "max": 2}}}, "did you mean 'start'"),
        ({"range": {"t": {"nominal": 9, "min": 0, "max": 2}}}, "range.t.nominal"),
        ({"statistical": {"s": {"mean": 0, "sigma": -1}}}, "s.sigma: sigma must be above zero"),
        ({"statistical": {"s": {"mean": 0, "sigma": "1/area"}}}, "unknown design parameter 'area'"),
        ({"statistical": {"s": {"mean": 1, "sigma": "5%"}}}, "relative = true"),
        ({"statistical": {"s": {"distribution": "uniform", "min": 0}}}, "needs min and max"),
        ({"statistical": {"s": {"distribution": "cauchy"}}}, "not 'cauchy'"),
        ({"statistical": {"s": {"distribution": "lognormal", **STANDARD}}}, "mean above zero"),
        ({"statistical": THREE, "correlations": correlations(0.9, 0.9, -0.9)}, "positive definite"),
        ({"statistical": THREE, "correlations": [{"between": ["a", "z"], "rho": 0}]}, "'z'"),
        ({"statistical": THREE, "performances": {"A": {"formula": "1"}}}, "taken by statistical.a"),
        ({"performances": {"f": {"formula": "g"}, "g": {"formula": "f"}}}, "cycle.*f -> g|g -> f"),
        ({"performances": {"f": {"formula": "gain"}}}, "f.formula: unknown name 'gain'"),
        ({"performances": {"f": {"formula": "v(out)"}}}, "needs a measure"),
        ({"performances": {"f": {"measure": "v(a)", "testbench": "x"}}}, "unknown testbench 'x'"),
        ({"constraints": {"c": {"formula": "1"}}}, "needs a min, a max or both"),
        ({"format": 2}, "reads format 1"),
        ({"desing": {}}, "did you mean 'design'"),
    ],
)
def test_bad_input_is_refused_with_place_and_cause(document, message):
    with pytest.raises(InputError, match=message):
        validate(document)


def test_all_faults_are_told_at_once():
    with pytest.raises(InputError) as refusal:
        validate({"performances": {"f": {"formula": "a"}, "g": {"formula": "b"}}})
    assert [fault.place[1] for fault in refusal.value.faults] == ["f", "g"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_document_survives_toml_and_json(name):
    document = EXAMPLES[name].document
    assert parse_document(write_document(document), "p.toml") == document
    assert validate(parse_document(json.dumps(document), "p.json")) == validate(document)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
def test_encodings_and_line_ends_do_not_matter(encoding):
    assert decode("* 27 °C\r\nc1 a 0 2µ\r\n".encode(encoding)) == "* 27 °C\nc1 a 0 2µ\n"


KEYS = st.sampled_from(["start", "min", "max", "mean", "sigma", "formula", "nominal", "grid", "x"])
VALUES = st.none() | st.booleans() | st.floats() | st.integers() | st.text("1x+(u", max_size=4)
TABLES = st.sampled_from(["design", "statistical", "range", "performances", "correlations"])


@given(st.dictionaries(TABLES, st.dictionaries(KEYS, st.dictionaries(KEYS, VALUES) | VALUES)))
def test_any_document_gives_a_problem_or_our_own_error(document):
    try:
        assert validate(document).format == 1
    except InputError as error:
        assert all(fault.cause and fault.place for fault in error.faults)
