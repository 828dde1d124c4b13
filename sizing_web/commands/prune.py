"""`sizewell prune`: delete the stored evaluations of runs that have ended."""

import os
import sys
from argparse import Namespace

import django
from django.conf import settings
from django.db import DatabaseError

from sizing_web.cli import FAILED


def main(arguments: Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sizing_web.settings")
    django.setup()
    from analysis.jobs.pruning import prune_slice

    days = settings.KEEP_EVALUATIONS_DAYS if arguments.days is None else arguments.days
    try:
        deleted = sum(iter(lambda: prune_slice(days), 0))
    except DatabaseError as error:
        print(f"error: the database failed: {str(error).splitlines()[0]}", file=sys.stderr)
        return FAILED
    print(f"Deleted {deleted:,} stored evaluations of runs that ended over {days} days ago.")
    return 0
