"""How a test module says who may use its routes. `test_access.py` tries them all.

A module `tests/portal/routes/<area>.py` has a function `routes(world)` that gives a Route for each
route name and HTTP method of its area. It may add what it needs to the database first.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

# `anyone` needs no login. `user` is anyone logged in. The roles are the least that the team needs.
# `self` is the owner's own thing, such as a token, which everyone else must not find.
Needs = Literal["anyone", "user", "viewer", "editor", "owner", "self"]


@dataclass(frozen=True)
class World:
    """The project is the Miller example at revision 1, and the run a finished `evaluate`."""

    team: Any
    owner: Any
    editor: Any
    viewer: Any
    outsider: Any
    project: Any
    run: Any


@dataclass(frozen=True)
class Route:
    name: str
    args: tuple = ()
    needs: Needs = "viewer"
    method: str = "GET"
    # What makes the request succeed: form data, or JSON under /api/ unless `multipart` is set.
    # A function gives it afresh for each request, as uploads need.
    data: Any = field(default_factory=dict)
    multipart: bool = False
    # The status for those who may, where that is not one from 200 to 399.
    status: int | None = None
