"""The page behind an invitation link. Only a POST uses it up, since chat tools preview links."""

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from sizing_web.accounts import invitations
from sizing_web.accounts.forms import SignUpForm
from sizing_web.accounts.models import Invitation, User
from sizing_web.accounts.signing_up import one_at_a_time
from sizing_web.accounts.throttling import enter


@login_not_required
@never_cache
@require_http_methods(["GET", "POST"])
def open_invitation(request: HttpRequest, secret: str) -> HttpResponse:
    try:
        invitation = invitations.opened_by(secret)
        if isinstance(request.user, User):
            return _join(request, invitation, request.user)
        return _sign_up(request, invitation)
    except Invitation.DoesNotExist:
        return render(request, "accounts/dead_invitation.html", status=404)


def _join(request: HttpRequest, invitation: Invitation, user: User) -> HttpResponse:
    adds_nothing = invitations.adds_nothing(invitation, user)
    if request.method == "GET" or adds_nothing:
        context = {"invitation": invitation, "adds_nothing": adds_nothing}
        return render(request, "accounts/invitation.html", context)
    invitations.accept(invitation, user)
    welcome(request, invitation)
    return redirect("projects")


@one_at_a_time()
def _sign_up(request: HttpRequest, invitation: Invitation) -> HttpResponse:
    form = SignUpForm(request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/invitation.html", {"invitation": invitation, "form": form})
    user = form.save()
    invitations.accept(invitation, user)
    welcome(request, invitation)
    return enter(request, user, "projects")


def welcome(request: HttpRequest, invitation: Invitation) -> None:
    role = invitation.get_role_display().lower()
    messages.success(request, f"You are in {invitation.team} as {role}.")


urlpatterns = [path("join/<str:secret>/", open_invitation, name="invitation")]
