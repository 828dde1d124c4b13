"""How django-axes counts wrong passwords.

In one office a stranger and a user may share an address. So a browser that has logged in before
carries a signed cookie, and its failures are counted apart: a stranger cannot lock it out.
"""

import secrets
from typing import Any

from axes.models import AccessAttempt
from django.conf import settings
from django.contrib.auth import login
from django.core import signing
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from sizing_web.accounts.models import User

COOKIE = "known_browser"
YEAR = 365 * 24 * 3600


def counted_name(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    name = str((credentials or {}).get("username") or "")
    try:
        known, browser = signing.loads(request.COOKIES.get(COOKIE, ""), salt=COOKIE, max_age=YEAR)
    except signing.BadSignature:
        return name
    return f"{name} {browser}" if known == name else name


def enter(request: HttpRequest, user: User, destination: str) -> HttpResponse:
    """Logs the user in, and marks the browser as theirs."""
    # Saved here, so that a login which finds the disk full leaves nothing half done.
    with transaction.atomic():
        login(request, user, backend="django.contrib.auth.backends.ModelBackend")
        request.session.save()
    response = redirect(destination)
    response.set_cookie(
        COOKIE,
        signing.dumps([user.username, secrets.token_hex(16)], salt=COOKIE),
        max_age=YEAR,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )
    return response


def unlock(user: User) -> None:
    name = user.username
    AccessAttempt.objects.filter(Q(username=name) | Q(username__startswith=f"{name} ")).delete()


def locked_out(request: HttpRequest, *_: Any) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    response = render(request, "accounts/locked_out.html", {"minutes": seconds // 60}, status=429)
    response["Retry-After"] = seconds
    return response
