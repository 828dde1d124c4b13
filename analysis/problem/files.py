"""Where a problem's netlists come from."""

import posixpath
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol


class Files(Protocol):
    def read(self, name: str) -> bytes | None:
        """The file of that name, relative to the problem and with forward slashes, or None."""


class FolderFiles:
    """The user's own disk, for the command line. As in ngspice, a name may leave the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, name: str) -> bytes | None:
        try:
            path = self.folder / name
            return path.read_bytes() if path.is_file() else None
        except (OSError, ValueError):
            return None


class MappedFiles:
    """A closed set of files, for the portal: no name can reach the server's disk."""

    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self.contents = contents

    def read(self, name: str) -> bytes | None:
        name = posixpath.normpath(name)
        # Netlists from Windows spell file names in any case.
        spellings = [name, *(other for other in self.contents if other.lower() == name.lower())]
        return next((self.contents[found] for found in spellings if found in self.contents), None)
