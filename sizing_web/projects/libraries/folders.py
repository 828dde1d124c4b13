"""Which folders of a project are libraries. Only their content tells, so nothing can go stale."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Lower

from analysis.problem.errors import InputError
from analysis.problem.files import LIBRARIES
from sizing_web.accounts.models import Team
from sizing_web.projects.models import Library, LibraryVersion

ROOT = f"{LIBRARIES}/"


@dataclass(frozen=True)
class Link:
    """A version of a library that a revision holds."""

    library: Library
    version: LibraryVersion

    @property
    def folder(self) -> str:
        return folder_of(self.library.name)

    @property
    def newer(self) -> LibraryVersion | None:
        newest = self.library.current
        return None if newest.fingerprint == self.version.fingerprint else newest


def briefly(libraries: QuerySet[Library]) -> QuerySet[Library]:
    """With the newest version, whose long lists are fetched only when they are read."""
    return libraries.select_related("head", "team").defer("head__files", "head__sections")


def available(team: Team) -> QuerySet[Library]:
    """The team's own libraries, and then the site's."""
    libraries = briefly(Library.objects.filter(Q(team=team) | Q(team=None)))
    return libraries.order_by(F("team").asc(nulls_last=True), Lower("name"))


def folder_of(name: str) -> str:
    return f"{ROOT}{name}/"


def placed(library: Library) -> dict[str, str]:
    """The newest version's digests, by the names that its files have in a project."""
    folder = folder_of(library.name)
    return {folder + name: digest for name, digest in library.current.files.items()}


def fingerprint(files: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(sorted(files.items())).encode()).hexdigest()


def fingerprints(files: Mapping[str, str]) -> dict[str, str]:
    """Of each folder in `libraries/`, by its name."""
    folders: dict[str, dict[str, str]] = {}
    for name, digest in files.items():
        if name.startswith(ROOT) and name.count("/") > 1:
            _, folder, inner = name.split("/", 2)
            folders.setdefault(folder, {})[inner] = digest
    return {folder: fingerprint(inside) for folder, inside in folders.items()}


def links_of(team: Team, files: Mapping[str, str]) -> list[Link]:
    """A folder that is no version of a library of the team or the site holds ordinary files."""
    held = fingerprints(files)
    if not held:
        return []
    libraries = {library.pk: library for library in available(team)}
    versions = LibraryVersion.objects.filter(library__in=libraries, fingerprint__in=held.values())
    links: dict[str, Link] = {}
    own_first = F("library__team").asc(nulls_last=True)
    for version in versions.defer("files", "sections").order_by(own_first, "-number"):
        library = libraries[version.library_id]
        if held.get(library.name) == version.fingerprint:
            links.setdefault(library.name, Link(library, version))
    return [links[name] for name in sorted(links)]


def without(files: Mapping[str, str], folders: Iterable[str]) -> dict[str, str]:
    lower = tuple(folder.lower() for folder in folders)
    return {name: digest for name, digest in files.items() if not name.lower().startswith(lower)}


def link_holding(links: Iterable[Link], name: str) -> Link | None:
    return next((link for link in links if name.lower().startswith(link.folder.lower())), None)


def require_own(team: Team, files: Mapping[str, str], names: Iterable[str]) -> None:
    """Refuse a change to these names, if one lies in a library that `files` holds."""
    inside = [name for name in names if name.lower().startswith(ROOT)]
    links = links_of(team, files) if inside else []
    for name in inside:
        if link := link_holding(links, name):
            raise InputError(
                f"'{name}' is in the library {link.library}, which projects only read: "
                "upload a new version of the library instead"
            )
