"""What a sizing run remembers for its report."""

from dataclasses import dataclass

from analysis.engine.evaluator import Evaluator
from analysis.engine.sizing.curve import CurveRecord
from analysis.engine.sizing.descent import Descent


@dataclass(frozen=True)
class Iteration:
    """The distances are the search's own estimates. `curve` is the one that led here."""

    stage: str
    evaluations: int
    design: dict[str, float]
    distances: dict[str, float]
    curve: CurveRecord | None = None
    # The nominal value of the goal, in a stage that has one.
    goal: float | None = None


class History:
    def __init__(self, evaluator: Evaluator, stage: str, quantity: str) -> None:
        self.evaluator, self.stage, self.quantity = evaluator, stage, quantity
        self.iterations: list[Iteration] = []
        evaluator.announce(stage)

    @property
    def steps(self) -> int:
        return sum(iteration.curve is not None for iteration in self.iterations)

    def add(self, descent: Descent, curve: CurveRecord | None = None) -> None:
        distances = {name: float(value) for name, value in descent.by_specification().items()}
        count = self.evaluator.evaluations
        self.iterations.append(Iteration(self.stage, count, descent.design, distances, curve))
        self.evaluator.announce(self.stage, self.quantity, distances, descent.design)
