"""Locking and removing stored files, so that an upload and a deletion cannot cross."""

from collections.abc import Iterable, Iterator

from django.db import transaction

from sizing_web.projects.models import Blob

# Well under any database's limit on the parameters of one statement.
_BATCH = 500


def lock_blobs(digests: Iterable[str]) -> set[str]:
    """Those that exist. No one else can remove or take them until the transaction ends."""
    locking = Blob.objects.select_for_update().order_by("pk").values_list("pk", flat=True)
    return {digest for batch in _batches(digests) for digest in locking.filter(pk__in=batch)}


@transaction.atomic
def remove_unheld(digests: Iterable[str]) -> None:
    # Locked first, so that the second query sees whoever took one meanwhile.
    for batch in _batches(lock_blobs(digests)):
        Blob.objects.filter(pk__in=batch, projects=None, libraries=None).only("pk").delete()


def _batches(digests: Iterable[str]) -> Iterator[list[str]]:
    ordered = sorted(digests)
    return (ordered[start : start + _BATCH] for start in range(0, len(ordered), _BATCH))
