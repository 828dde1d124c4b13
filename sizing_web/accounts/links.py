"""Secrets that are handed out once, and the addresses that carry them."""

import hashlib
import secrets

from django.conf import settings
from django.http import HttpRequest


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def digest_of(secret: str) -> str:
    """256 random bits cannot be guessed, so a fast hash without salt is enough."""
    return hashlib.sha256(secret.encode()).hexdigest()


def public_link(request: HttpRequest, path: str) -> str:
    return settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)
