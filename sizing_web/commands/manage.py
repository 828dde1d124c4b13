"""`sizewell manage`: what `manage.py` does, for an installed package."""

import os
from argparse import Namespace

from django.core.management import execute_from_command_line


def main(arguments: Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sizing_web.settings")
    execute_from_command_line(["sizewell manage", *arguments.arguments])
    return 0
