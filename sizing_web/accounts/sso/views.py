"""Logging in through the provider, and linking an account to it."""

import logging
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import Resolver404, path, resolve, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from sizing_web.accounts import audit, invitations
from sizing_web.accounts.access import current_user
from sizing_web.accounts.forms import CurrentPasswordField
from sizing_web.accounts.models import Invitation
from sizing_web.accounts.sso import admission
from sizing_web.accounts.sso.config import configured
from sizing_web.accounts.sso.provider import Identity, Refused, arrival, departure
from sizing_web.accounts.throttling import enter
from sizing_web.accounts.views.invitations import welcome


@login_not_required
@require_POST
def start(request: HttpRequest) -> HttpResponse:
    destination = request.POST.get("next", "")
    if not (destination.startswith("/") and url_has_allowed_host_and_scheme(destination, None)):
        destination = reverse("projects")
    if not (secret := _invitation_secret(destination)):
        return _leave(request, destination=destination)
    try:
        return _leave(request, invitation=invitations.opened_by(secret).pk)
    except Invitation.DoesNotExist:
        return redirect(destination)


@login_not_required
@never_cache
@require_GET
def come_back(request: HttpRequest, provider_id: str) -> HttpResponse:
    try:
        identity = arrival(request)
        return (_link if "link" in identity.purpose else _log_in)(request, identity)
    except Refused as refusal:
        return _refuse(request, refusal)
    except Invitation.DoesNotExist:
        return render(request, "accounts/dead_invitation.html", status=404)


@require_http_methods(["GET", "POST"])
def account(request: HttpRequest) -> HttpResponse:
    """Asks for the password, so that a borrowed browser cannot give itself a lasting way in."""
    user, form = current_user(request), forms.Form(request.POST or None)
    form.fields["password"] = CurrentPasswordField(request)
    links = admission.links().filter(user=user)
    if not form.is_valid():
        return render(request, "accounts/sso.html", {"form": form, "link": links.first()})
    if "unlink" not in request.POST:
        return _leave(request, link=user.pk)
    links.delete()
    audit.note(request, "unlinked single sign-on", user)
    messages.success(request, "The link is removed. Log in with your password from now on.")
    return redirect("sso-account")


def _invitation_secret(destination: str) -> str | None:
    try:
        match = resolve(destination)
    except Resolver404:
        return None
    return match.kwargs["secret"] if match.url_name == "invitation" else None


def _leave(request: HttpRequest, **purpose: Any) -> HttpResponse:
    try:
        address = departure(request, **purpose)
    except Refused as refusal:
        return _refuse(request, refusal)
    # No redirect: the CSP's form-action would have to name every host of the provider's.
    return render(request, "accounts/sso_leaving.html", {"address": address})


def _log_in(request: HttpRequest, identity: Identity) -> HttpResponse:
    invited = identity.purpose.get("invitation")
    invitation = invitations.pending().get(pk=invited) if invited else None
    user = admission.admit(identity, invitation)
    if invitation:
        welcome(request, invitation)
    return enter(request, user, identity.purpose.get("destination", "projects"))


def _link(request: HttpRequest, identity: Identity) -> HttpResponse:
    if request.user.pk != identity.purpose["link"]:
        raise Refused("You are no longer logged in to the account that you were linking.")
    admission.link(identity, current_user(request))
    audit.note(request, "linked single sign-on", current_user(request))
    messages.success(request, f"You can now log in with {configured().name}.")
    return redirect("sso-account")


def _refuse(request: HttpRequest, refusal: Refused) -> HttpResponse:
    reason = str(refusal).partition(". ")[0].rstrip(".")
    audit.note(request, f"single sign-on refused ({reason})", None, logging.WARNING)
    return render(request, "accounts/sso_refused.html", {"reason": refusal}, status=refusal.status)


urlpatterns = [
    path("sso/", start, name="sso"),
    # allauth finds the callback by this name and argument.
    path(
        "sso/callback/",
        come_back,
        {"provider_id": configured().issuer},
        name="openid_connect_callback",
    ),
    path("account/sso/", account, name="sso-account"),
]
