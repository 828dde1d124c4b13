import json

from tests.portal.access import Route


def routes(world):
    pk = world.project.pk
    for name in ("parameters", "specifications", "table-offers"):
        yield Route(name, (pk,))
    change = json.dumps({"action": "save", "edits": [{"seen": None, "cells": {"name": "w9"}}]})
    yield Route("table-change", (pk, "design"), "editor", "POST", {"change": change})
    yield Route("table-paste", (pk, "design"), "editor", "POST", {"text": "1\t2", "column": "min"})
    yield Route("table-try", (pk, "constraints"), "editor", "POST", {"name": "width_m6"})
    yield Route("api-table", (pk, "design"))
    yield Route("api-table", (pk, "design"), "editor", "PUT", {"rows": [{"name": "w1"}]})
    row = (pk, "design", "w1")
    yield Route("api-table-row", row)
    for method in ("PUT", "PATCH"):
        yield Route("api-table-row", row, "editor", method, {"cells": {"max": "300u"}})
    yield Route("api-table-row", row, "editor", "DELETE")
    yield Route("api-table-try", (pk, "constraints", "width_m6"), "editor", "POST")
