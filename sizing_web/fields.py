"""Model fields that the apps share."""

import json
from typing import Any

from django.db import models

from analysis.problem import formats
from analysis.problem.errors import InputError

# These columns are upgraded as they are read, so that no other code meets an older format.
_FORMATS = {
    "projects.Revision.document": formats.PROBLEM,
    "analysis.Run.result": formats.RESULT,
    "analysis.Run.report": formats.REPORT,
}


class NewerData(InputError):
    """A stored value is in a format that this version does not know."""


class OrderedJSONField(models.TextField[Any, Any]):
    """JSON kept as text. PostgreSQL's own JSON type sorts keys, and rows have an order."""

    def from_db_value(self, value: str | None, *_: Any) -> Any:
        data: Any = None if value is None else json.loads(value)
        if not (versioned := _FORMATS.get(str(self))):
            return data
        try:
            return versioned.read(data)
        except InputError:
            raise NewerData(
                f"A stored {versioned.name} has format {data['format']}, and this Sizewell reads "
                f"format {versioned.version}. Ask the administrator to upgrade every host."
            ) from None

    def to_python(self, value: Any) -> Any:
        return json.loads(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else json.dumps(value, allow_nan=False, separators=(",", ":"))

    def value_to_string(self, obj: models.Model) -> str:
        return json.dumps(self.value_from_object(obj))
