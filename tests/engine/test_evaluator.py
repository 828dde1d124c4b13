import numpy as np
import pytest

from analysis.engine.evaluator import Request
from analysis.engine.monitor import BudgetExhausted
from analysis.engine.search import solve, together
from tests.helpers import evaluator_of

FORMULAS = {
    "design": {"x": {"start": 1, "min": -9, "max": 9}},
    "performances": {"twice": {"formula": "2 * root"}, "root": {"formula": "sqrt(x)"}},
}
TWO_BENCHES = """
testbenches = { a = { netlist = "a.cir" }, b = { netlist = "b.cir" } }
design.r = { start = 1, min = 1, max = 9 }
[performances]
va = { testbench = "a", analysis = "op", measure = "v(n)" }
vb = { testbench = "b", measure = "v(n) + va" }
slow = { testbench = "a", analysis = "tran", measure = "max(v(n))" }
"""
FILES = {
    "a.cir": "a\n.param r=1\ni1 0 n 1\nr1 n 0 {r}\n.op\n.tran 1n 10n\n",
    "b.cir": "b\n.param r=1\ni1 0 n 10\nr1 n 0 {r}\n",
}


def test_a_point_is_computed_and_counted_once():
    with evaluator_of(FORMULAS) as evaluator:
        assert evaluator.evaluate(np.array([[4.0], [0.0], [4.0]]), ["twice"]).tolist() == [
            [4],
            [0],
            [4],
        ]
        evaluator.evaluate(np.array([[-0.0], [4.0]]), ["root"])
        assert evaluator.evaluations == 2


def test_a_missing_value_has_a_reason_and_passes_it_on():
    with evaluator_of(FORMULAS) as evaluator:
        assert np.isnan(evaluator.evaluate(np.array([[-1.0], [1.0]]), ["twice"])).tolist() == [
            [True],
            [False],
        ]
        assert "not finite" in evaluator.reason(np.array([-1.0]), "twice")
        assert evaluator.failures == 1


def test_the_budget_is_never_exceeded():
    with evaluator_of(FORMULAS, budget=2) as evaluator:
        evaluator.evaluate(np.array([[1.0], [2.0], [1.0]]), ["root"])
        evaluator.evaluate(np.array([[2.0]]), ["twice"])
        with pytest.raises(BudgetExhausted):
            evaluator.evaluate(np.array([[3.0]]), ["root"])
        assert evaluator.evaluations == 2


def test_only_the_needed_testbenches_and_analyses_run():
    with evaluator_of(TWO_BENCHES, FILES) as evaluator:
        assert evaluator.evaluate(np.array([[2.0]]), ["va"])[0] == pytest.approx([2])
        assert evaluator.simulations == 1
        assert evaluator.evaluate(np.array([[2.0]]), ["slow"])[0] == pytest.approx([2])
        assert (evaluator.evaluations, evaluator.simulations) == (1, 2)
        assert evaluator.evaluate(np.array([[3.0]]), ["vb", "va"])[0] == pytest.approx([33, 3])
        assert (evaluator.evaluations, evaluator.simulations) == (2, 4)


def test_searches_share_their_batches(monkeypatch):
    def roots(value, times):
        for _ in range(times):
            ((value,),) = (yield [Request(np.array([[value]]), ["root"])])[0]
        return value

    with evaluator_of(FORMULAS) as evaluator:
        batches, compute = [], evaluator.backend.compute
        monkeypatch.setattr(
            evaluator.backend,
            "compute",
            lambda p, *rest: batches.append(len(p)) or compute(p, *rest),
        )
        assert solve(together([roots(256.0, 3), roots(9.0, 1), roots(5.0, 0)]), evaluator) == [
            2,
            3,
            5,
        ]
        assert batches == [2, 1, 1]
