from django.core.files.uploadedfile import SimpleUploadedFile

from tests.portal.access import Route


def routes(world):
    project, netlist = (world.project.pk,), (world.project.pk, "ac.cir")
    named = {"netlist": "ac.cir"}

    def upload():
        deck = SimpleUploadedFile("new.cir", b"divider\nv1 a 0 1\nr1 a 0 1k\n.op\n")
        return {"team": world.team.pk, "files": deck}

    yield Route("import-netlist", needs="user")
    yield Route("import-netlist", (), "editor", "POST", upload)
    yield Route("import-pick", project, "editor")
    yield Route("import-pick", project, "editor", "POST", upload)
    yield Route("import-findings", netlist, "editor")
    yield Route("import-findings", netlist, "editor", "POST")
    yield Route("import-statistics", netlist, "editor")
    yield Route("variation", project)
    yield Route("change-variation", (*project, "netlist"), "editor", "POST", {"remove": "yes"})
    yield Route("api-import-netlist", (), "editor", "POST", upload, multipart=True)
    yield Route("api-import-findings", project, "editor", data=named)
    yield Route("api-import-findings", project, "editor", "POST", named | {"parameters": {}})
    yield Route("api-variation", project)
    yield Route("api-variation", project, "editor", "PATCH", {"netlist": False})
