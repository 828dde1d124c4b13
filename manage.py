#!/usr/bin/env python
"""Django's management commands, on the site under $SIZEWELL_HOME."""

import os
import sys

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sizing_web.settings")
    try:
        from django.core.management import execute_from_command_line
    except ImportError:
        sys.exit("Django is missing: run bin/setup, then use .venv/bin/python manage.py")
    from analysis.problem.errors import InputError

    try:
        execute_from_command_line(sys.argv)
    except InputError as error:
        sys.exit(f"error: {error}")
