"""New accounts are made one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

# Any number that no other advisory lock of the site uses.
_LOCK = int.from_bytes(b"sign up")


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """A transaction in which a name that is free, or a site without accounts, stays so.

    There is no row to lock yet. On SQLite, every transaction has the database to itself.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
        yield
