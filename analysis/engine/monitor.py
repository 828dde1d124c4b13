"""How a run tells its owner what it is doing, and how it is stopped."""

from dataclasses import dataclass, field


class Stopped(Exception):
    """The run may not go on. The message is for the user."""


class Cancelled(Stopped):
    pass


class BudgetExhausted(Stopped):
    pass


class CannotRun(Stopped):
    """The circuit gives the method nothing to work with."""


@dataclass(frozen=True)
class Step:
    """One point of a convergence plot. `values` holds a number for each trace."""

    stage: str
    evaluations: int
    quantity: str = ""
    values: dict[str, float] = field(default_factory=dict)
    design: dict[str, float] = field(default_factory=dict)


class Monitor:
    """Listens to a run. This base class ignores everything."""

    def count(self, evaluations: int) -> None:
        """Called often, also while a simulation is under way. Raise Cancelled to stop the run."""

    def step(self, step: Step) -> None:
        """Called when a stage begins, and with values after each of its iterations."""
