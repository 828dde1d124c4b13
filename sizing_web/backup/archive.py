"""The backup file: a zip with a manifest that holds the SHA-256 of every other member."""

import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from pydantic import AwareDatetime, BaseModel, ValidationError

from analysis.problem.errors import InputError
from analysis.problem.formats import BACKUP

MANIFEST = "sizewell-backup.json"
SECRET_KEY = "secret-key"
COMMANDS = "commands.toml"
_ZIP = b"PK\x03\x04"
_LARGEST_MANIFEST = 2**22
# What zipfile raises for a damaged file. RuntimeError is for a member that claims a password.
_DAMAGE = (BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError, OverflowError)


class Manifest(BaseModel):
    format: int = BACKUP.version
    # The version that wrote it, for people.
    sizewell: str
    created: AwareDatetime
    # Each is an app and the name of a migration. The tables are as these leave them.
    migrations: list[tuple[str, str]]
    # By table.
    rows: dict[str, int] = {}
    # By member.
    digests: dict[str, str] = {}


class Writer:
    def __init__(self, members: ZipFile, manifest: Manifest) -> None:
        self._members, self.manifest = members, manifest

    def add(self, name: str, pieces: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        with self._members.open(name, "w", force_zip64=True) as member:
            for piece in pieces:
                digest.update(piece)
                member.write(piece)
        self.manifest.digests[name] = digest.hexdigest()


class Reader:
    def __init__(self, members: ZipFile, manifest: Manifest) -> None:
        self._members, self.manifest = members, manifest

    def open(self, name: str) -> IO[bytes]:
        if name not in self.manifest.digests:
            raise damaged(f"it lacks {name}")
        member: Any = self._members.open(name)
        return BufferedReader(member)

    def read(self, name: str) -> bytes:
        with self.open(name) as member:
            return member.read()


def damaged(cause: str) -> InputError:
    return InputError(f"the backup is damaged or was edited: {cause}")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A private file that takes the name once it is whole and on the disk, and else vanishes."""
    descriptor, draft = tempfile.mkstemp(".part", f".{path.name[:50]}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    # Some file systems cannot sync a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def check_destination(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError("there is no such folder")
    if path.exists() and not (path.is_file() and _start_of(path) in (b"", _ZIP)):
        raise InputError("this exists and is no backup, so it is not replaced")


@contextmanager
def writing(path: Path, manifest: Manifest) -> Iterator[Writer]:
    with replacing(path) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as members:
        yield Writer(members, manifest)
        members.writestr(MANIFEST, manifest.model_dump_json(indent=1))


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    """Every byte has been checked by the time that this yields."""
    try:
        start = _start_of(path)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if start != _ZIP:
        raise InputError("this is no backup: make one with `sizewell backup`")
    try:
        members = ZipFile(path)
    except _DAMAGE:
        raise damaged("its end is missing or unreadable; copy it again") from None
    with members:
        if MANIFEST not in members.namelist():
            raise InputError(
                f"this zip is no backup, as it lacks {MANIFEST}. "
                "A project's export is imported on the page of projects"
            )
        manifest = _manifest(members)
        for name, digest in manifest.digests.items():
            with _checking(members, name) as member:
                if hashlib.file_digest(member, "sha256").hexdigest() != digest:
                    raise damaged(f"{name} does not match its checksum")
        if unlisted := set(members.namelist()) - {MANIFEST, *manifest.digests}:
            raise damaged(f"the manifest does not list {min(unlisted)}")
        yield Reader(members, manifest)


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_ZIP))


def _manifest(members: ZipFile) -> Manifest:
    with _checking(members, MANIFEST) as member:
        data = json.loads(member.read(_LARGEST_MANIFEST))
    try:
        return Manifest.model_validate(BACKUP.read(data))
    except ValidationError:
        raise damaged(f"{MANIFEST} cannot be read") from None


@contextmanager
def _checking(members: ZipFile, name: str) -> Iterator[Any]:
    if name not in members.namelist():
        raise damaged(f"it lacks {name}")
    try:
        if members.getinfo(name).compress_type not in (ZIP_DEFLATED, ZIP_STORED):
            raise damaged(f"{name} is compressed in another way")
        with members.open(name) as member:
            yield member
    except InputError:
        raise
    except _DAMAGE:
        raise damaged(f"{name} cannot be read") from None
