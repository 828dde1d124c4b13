import re

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from drf_spectacular.generators import SchemaGenerator

from sizing_web.accounts import api
from sizing_web.accounts.models import ApiToken, User
from sizing_web.accounts.resets import reset_path
from sizing_web.accounts.tokens import create_token, find_token
from tests.portal.accounts.support import NEW_PASSWORD, everything_stored
from tests.portal.conftest import PASSWORD, client_of


def script(header):
    return Client(enforce_csrf_checks=True, headers={"Authorization": header})


@pytest.fixture
def secret(owner):
    return create_token(owner, "CI")[1]


@pytest.mark.parametrize("scheme", ["Bearer", "Token", "bearer"])
def test_a_token_is_shown_once_and_acts_as_its_user(owner, scheme):
    browser = client_of(owner)
    page = browser.post(reverse("tokens"), {"name": "CI", "days": ""})
    secret = page.context["secret"]
    assert secret in page.text and "no-store" in page["Cache-Control"]
    assert secret not in browser.get(reverse("tokens")).text + everything_stored()
    assert ApiToken.objects.values_list("last_used", "expires").get() == (None, None)
    assert script(f"{scheme} {secret}").get(reverse("api-me")).json()["username"] == "owner"
    assert ApiToken.objects.get().last_used


def test_a_token_writes_without_csrf_but_opens_no_page_and_makes_no_token(secret):
    client = script(f"Bearer {secret}")
    assert client.post(reverse("api-teams"), {"name": "RF"}).status_code == 201
    assert client.get(reverse("tokens")).status_code == 302
    assert client.post(reverse("api-tokens"), {"name": "More"}).status_code == 403
    assert ApiToken.objects.count() == 1


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer a b", "Bearer é", "Basic eDp5"])
def test_without_a_token_the_answer_is_401(secret, header):
    response = script(header).get(reverse("api-me"))
    assert response.status_code == 401 and response["WWW-Authenticate"].startswith("Bearer")


@pytest.mark.parametrize("end", ["expired", "revoke-token", "api-token", "user inactive"])
def test_a_dead_token_is_refused(owner, secret, end):
    if end == "expired":
        ApiToken.objects.update(expires=timezone.now())
    elif end == "user inactive":
        User.objects.update(is_active=False)
    else:
        method = "DELETE" if end == "api-token" else "POST"
        client_of(owner).generic(method, reverse(end, args=[ApiToken.objects.get().pk]))
    response = script(f"Bearer {secret}").get(reverse("api-me"))
    assert response.status_code == 401
    assert ("expired" if end == "expired" else "revoked") in response.json()["detail"]


def test_a_browser_makes_a_token_through_the_api(owner, viewer):
    client, url = client_of(owner), reverse("api-tokens")
    assert client.post(url, {"name": "CI", "days": 10**9}).status_code == 400
    made = client.post(url, {"name": "CI", "days": 30}).json()
    assert (ApiToken.objects.get().expires - timezone.now()).days == 29
    [listed] = script(f"Bearer {made['token']}").get(url).json()["results"]
    assert listed["name"] == "CI" and "token" not in listed
    assert client_of(viewer).get(url).json()["count"] == 0


def test_the_schema_names_the_bearer_scheme():
    schema = SchemaGenerator(patterns=api.urlpatterns).get_schema(public=True)
    assert schema["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    assert {"token": []} in schema["paths"]["/me/"]["get"]["security"]


@pytest.mark.parametrize("revoke", [True, False])
@pytest.mark.parametrize("way", ["change", "reset"])
def test_a_new_password_revokes_tokens_unless_that_is_unticked(owner, viewer, way, revoke):
    client = client_of(owner)
    owner.refresh_from_db()
    path = reverse("change-password") if way == "change" else reset_path(owner)
    assert "revoke_tokens" not in client.get(path).text
    secrets = [create_token(user, "CI")[1] for user in (owner, viewer)]
    assert re.search(r'name="revoke_tokens"[^>]* checked', client.get(path).text)
    data = {"old_password": PASSWORD, **NEW_PASSWORD} | ({"revoke_tokens": "on"} if revoke else {})
    page = client.post(path, data, follow=True).text
    assert f"Your API tokens {'are revoked' if revoke else 'keep working'}." in page
    assert [bool(find_token(secret)) for secret in secrets] == [not revoke, True]
