"""Log lines for who came in, and who tried to."""

import logging
from typing import Any

from django.contrib.auth.signals import user_logged_in, user_logged_out, user_login_failed
from django.dispatch import receiver
from django.http import HttpRequest

from sizing_web.accounts.models import User

logger = logging.getLogger("sizing_web.accounts")


def note(request: HttpRequest, event: str, user: User | None, level: int = logging.INFO) -> None:
    logger.log(level, "%s user=%s client=%s", event, user or "-", request.META.get("REMOTE_ADDR"))


@receiver(user_logged_in)
def _logged_in(request: HttpRequest, user: User, **_: Any) -> None:
    note(request, "logged in", user)


@receiver(user_logged_out)
def _logged_out(request: HttpRequest, user: User | None, **_: Any) -> None:
    note(request, "logged out", user)


@receiver(user_login_failed)
def _failed(request: HttpRequest | None, credentials: dict[str, Any], **_: Any) -> None:
    if request:
        # An unknown name is left out: it is often a password, typed in the wrong field.
        user = User.objects.filter(username=credentials.get("username", "")).first()
        event = "locked out" if getattr(request, "axes_locked_out", False) else "login failed"
        note(request, event, user, logging.WARNING)
