from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from sizing_web.accounts.models import User
from sizing_web.accounts.resets import reset_path


class Command(BaseCommand):
    help = "Prints a one-time link with which a user sets a new password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")
        parser.add_argument(
            "--url",
            default=settings.PUBLIC_URL or "http://127.0.0.1:8000",
            help="the portal's address (default: %(default)s)",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        user = User.objects.filter(username=options["username"], is_active=True).first()
        if not user:
            raise CommandError(f"There is no active user named '{options['username']}'.")
        self.stdout.write(options["url"].rstrip("/") + reset_path(user))
