"""Links that set a forgotten password. One dies when the password changes or its user logs in."""

import logging
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.tokens import default_token_generator
from django.core.mail import send_mail
from django.db.models import Q
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from sizing_web.accounts.links import public_link
from sizing_web.accounts.models import User

logger = logging.getLogger(__name__)

MAIL_INTERVAL = timedelta(minutes=5)


def reset_path(user: User) -> str:
    return reverse("reset-password", args=[user.pk, default_token_generator.make_token(user)])


def user_to_reset(user_id: int, token: str) -> User | None:
    user = User.objects.filter(pk=user_id, is_active=True).first()
    return user if default_token_generator.check_token(user, token) else None


def hours_valid() -> int:
    return settings.PASSWORD_RESET_TIMEOUT // 3600


def mail_reset_links(request: HttpRequest, email: str) -> None:
    """Tells the caller nothing, since a stranger must not learn who has an account."""
    now = timezone.now()
    due = User.objects.filter(Q(reset_mailed=None) | Q(reset_mailed__lt=now - MAIL_INTERVAL))
    for user in User.objects.filter(email__iexact=email, is_active=True):
        # Who has no password enters through single sign-on, and must not outlast a ban there.
        if not user.has_usable_password() or not due.filter(pk=user.pk).update(reset_mailed=now):
            continue
        link = public_link(request, reset_path(user))
        context = {"account": user, "link": link, "hours": hours_valid()}
        text = render_to_string("accounts/reset_mail.txt", context)
        try:
            send_mail("Reset your Sizewell password", text, None, [user.email])
        except OSError as error:
            logger.error("Could not mail a reset link to %s: %s", user, error)
