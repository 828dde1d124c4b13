"""The version of everything that is stored or exported, and the steps that upgrade an older one.

To change a format, append a step to its `upgrades`. docs/architecture.md has the whole recipe.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from analysis.problem.errors import Fault, InputError


@dataclass(frozen=True)
class Format:
    name: str
    # Each changes a copy of the data in place: the first from format 1 to 2, and so on.
    upgrades: tuple[Callable[[dict[str, Any]], None], ...]

    @property
    def version(self) -> int:
        return len(self.upgrades) + 1

    def read(self, data: Any) -> Any:
        """The data in today's format. Without a `format` it is of the first."""
        if not isinstance(data, Mapping):
            return data
        given = str(data.get("format", 1))[:40]
        if not given.isdecimal() or not 1 <= int(given) <= self.version:
            cause = f"this Sizewell reads format {self.version}, not {given}"
            if given.isdecimal() and int(given):
                cause += f". The {self.name} is of a newer version: upgrade Sizewell"
            raise InputError(Fault(cause, ("format",)))
        for version, upgrade in enumerate(self.upgrades[int(given) - 1 :], int(given) + 1):
            data = deepcopy(dict(data))
            upgrade(data)
            data["format"] = version
        return data


# A problem file, a project's revision, and the problem file in a project's export.
PROBLEM = Format("problem", upgrades=())
# What `--json` prints and a run stores. That of a flow holds one for each step.
RESULT = Format("result", upgrades=())
REPORT = Format("report", upgrades=())
# The manifest of a backup. Its tables are upgraded by Django's migrations.
BACKUP = Format("backup", upgrades=())
