from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from analysis.problem.errors import InputError
from sizing_web.projects.libraries.disk import DiskFiles
from sizing_web.projects.libraries.versions import publish


class Command(BaseCommand):
    help = "Copies a folder in as a model library for every team, or as its next version."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("folder", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            published = publish(None, options["name"], DiskFiles(options["folder"]), None)
        except (InputError, OSError) as error:
            raise CommandError(f"Nothing was stored: {error}.") from None
        self.stdout.write(str(published))
