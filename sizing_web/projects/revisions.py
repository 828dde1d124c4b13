"""Creating projects and their revisions."""

from collections.abc import Mapping

from django.db import transaction

from analysis.problem.document import Document
from sizing_web.accounts.models import Team, User
from sizing_web.projects.models import Blob, Project, Revision


@transaction.atomic
def create_project(
    team: Team, author: User, document: Document, contents: Mapping[str, bytes], summary: str
) -> Project:
    project = Project.objects.create(team=team, name=document["name"])
    files = {name: Blob.store(content) for name, content in contents.items()}
    project.head = Revision.objects.create(
        project=project, number=1, document=document, files=files, author=author, summary=summary
    )
    project.save()
    return project
