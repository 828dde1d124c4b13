"""Model fields that the apps share."""

import json
from typing import Any

from django.db import models


class OrderedJSONField(models.TextField[Any, Any]):
    """JSON kept as text. PostgreSQL's own JSON type sorts keys, and rows have an order."""

    def from_db_value(self, value: str | None, *_: Any) -> Any:
        return None if value is None else json.loads(value)

    def to_python(self, value: Any) -> Any:
        return json.loads(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else json.dumps(value, allow_nan=False, separators=(",", ":"))

    def value_to_string(self, obj: models.Model) -> str:
        return json.dumps(self.value_from_object(obj))
