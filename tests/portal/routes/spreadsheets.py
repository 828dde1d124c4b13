from django.core.files.uploadedfile import SimpleUploadedFile

from tests.portal.access import Route


def upload():
    return {"file": SimpleUploadedFile("design.csv", b"Name,Start\nw1,40u\n"), "mode": "merge"}


def routes(world):
    design = (world.project.pk, "design")
    yield Route("sheet-import", design, "editor")
    for prefix in ("", "api-"):
        yield Route(f"{prefix}sheet-import", design, "editor", "POST", upload, multipart=True)
        yield Route(f"{prefix}sheet-export", (*design, "csv"))
