from urllib.parse import urlencode

from django.test import RequestFactory


def test_a_form_of_2000_rows_of_12_cells_is_read():
    cells = {f"row-{row}-cell-{cell}": "x" * 100 for row in range(2000) for cell in range(12)}
    request = RequestFactory().post("/", urlencode(cells), "application/x-www-form-urlencoded")
    assert request.POST.dict() == cells
