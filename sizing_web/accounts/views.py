from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from sizing_web.accounts.first_account import opens_first_account
from sizing_web.accounts.forms import FirstAccountForm
from sizing_web.accounts.models import Membership, Role, Team, User


@login_not_required
def log_in(request: HttpRequest) -> HttpResponse:
    context = {"has_accounts": User.objects.exists()}
    view = LoginView.as_view(template_name="accounts/login.html", extra_context=context)
    response = view(request)
    assert isinstance(response, HttpResponse)
    return response


@login_not_required
@transaction.atomic
def first_account(request: HttpRequest, token: str) -> HttpResponse:
    if not opens_first_account(token):
        raise Http404
    form = FirstAccountForm(request.POST or None)
    if not form.is_valid():
        return render(request, "accounts/first_account.html", {"form": form})
    form.instance.is_superuser = form.instance.is_staff = True
    user = form.save()
    team = Team.objects.create(name=form.cleaned_data["team"] or "My team")
    Membership.objects.create(team=team, user=user, role=Role.OWNER)
    login(request, user, backend="django.contrib.auth.backends.ModelBackend")
    return redirect("projects")
