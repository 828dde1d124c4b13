"""Which database the site uses, and what its errors mean."""

import errno
from pathlib import Path
from typing import Any

import dj_database_url

DISK_FULL = "The server's disk is full. Ask the administrator to free some space."
_POSTGRES_DISK_FULL = "53100"


def database_settings(url: str, home: Path) -> dict[str, Any]:
    if url:
        return dict(dj_database_url.parse(url, conn_max_age=60, conn_health_checks=True))
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": home / "sizewell.sqlite3",
        "OPTIONS": {
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
            # Writers queue up instead of failing when a read turns into a write.
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
        },
    }


def is_disk_full(error: BaseException | None) -> bool:
    """Whether this error, or one that caused it, is a file's or the database's lack of space."""
    if error is None:
        return False
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(error, "sqlite_errorname", None) == "SQLITE_FULL"
        or getattr(error, "sqlstate", None) == _POSTGRES_DISK_FULL
        or is_disk_full(error.__cause__)
    )
