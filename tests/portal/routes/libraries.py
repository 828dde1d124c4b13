from django.core.files.uploadedfile import SimpleUploadedFile

from sizing_web.projects.libraries import linking, versions
from sizing_web.projects.lifecycle import create_empty
from tests.portal.access import Route


def routes(world):
    stored = versions.publish(world.team, "pdk", {"models.lib": b"* models\n"}, world.owner).library
    user = create_empty(world.team, world.owner, "Uses a library")
    linking.use(user, world.owner, stored)
    library, project, used = (stored.pk,), (user.pk,), (user.pk, stored.pk)

    def upload():
        file = SimpleUploadedFile("new.lib", b"* new\n")
        return {"name": "new", "team": world.team.pk, "files": file}

    yield Route("libraries", needs="user")
    yield Route("upload-library", (), "editor", "POST", upload)
    yield Route("library", library)
    yield Route("upload-library-version", library, "editor", "POST", upload)
    yield Route("download-library-file", (*library, "models.lib"))
    yield Route("delete-library", library, "owner", "POST")
    yield Route("use-library", project, "editor", "POST", {"library": stored.pk})
    yield Route("remove-library", used, "editor", "POST")
    yield Route("api-libraries", needs="user")
    yield Route("api-libraries", (), "editor", "POST", upload, multipart=True)
    yield Route("api-library", library)
    yield Route("api-library", library, "owner", "DELETE")
    yield Route("api-library-files", library)
    yield Route("api-used-libraries", project)
    yield Route("api-used-library", used, "editor", "PUT")
    yield Route("api-used-library", used, "editor", "DELETE")
