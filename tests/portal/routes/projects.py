from django.core.files.uploadedfile import SimpleUploadedFile

from tests.portal.access import Route


def routes(world):
    project, team = (world.project.pk,), {"team": world.team.pk}
    revision, named = (world.project.pk, 1), team | {"name": "Bandgap"}

    def upload():
        return team | {"file": SimpleUploadedFile("problem.toml", b"format = 1")}

    for name in ("projects", "new-project", "import-project", "api-projects", "api-examples"):
        yield Route(name, needs="user")
    for name in ("project", "project-settings", "export-project", "revisions", "revision-diff"):
        yield Route(name, project)
    for name in ("api-project", "api-problem", "api-export-project", "api-revisions"):
        yield Route(name, project)
    for name in ("export-revision", "api-revision", "api-revision-diff"):
        yield Route(name, revision)
    yield Route("project-findings", project)

    yield Route("new-project", (), "editor", "POST", named, status=302)
    yield Route("import-project", (), "editor", "POST", upload, status=302)
    yield Route("from-example", ("miller",), "editor", "POST", team)
    yield Route("describe-project", project, "editor", "POST", {"name": "Bandgap"} | seen(world))
    yield Route("clone-project", project, "editor", "POST", named)
    yield Route("archive-project", project, "editor", "POST", {"archived": "true"})
    yield Route("delete-project", project, "owner", "POST", {"confirmation": world.project.name})
    yield Route("restore-revision", revision, "editor", "POST", {"base": 1})

    yield Route("api-projects", (), "editor", "POST", named)
    yield Route("api-import-project", (), "editor", "POST", upload, multipart=True)
    yield Route("api-project", project, "editor", "PATCH", {"name": "Bandgap"})
    yield Route("api-project", project, "owner", "DELETE")
    yield Route("api-problem", project, "editor", "PUT", {"document": {"format": 1}})
    yield Route("api-clone-project", project, "editor", "POST", named)
    yield Route("api-restore-revision", revision, "editor", "POST")


def seen(world):
    return {"seen_name": world.project.name}
