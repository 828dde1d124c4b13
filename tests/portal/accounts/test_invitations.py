from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from sizing_web.accounts.invitations import accept
from sizing_web.accounts.models import Invitation, Role, User
from tests.portal.accounts.support import everything_stored, log_in, path_of, role_of
from tests.portal.conftest import PASSWORD, client_of, member

NEWCOMER = {"username": "newcomer", "password1": PASSWORD, "password2": PASSWORD}


def invite(owner, team, role=Role.EDITOR):
    response = client_of(owner).post(team.get_absolute_url(), {"role": role.value, "days": 7})
    assert "no-store" in response["Cache-Control"]
    assert response.context["secret"] in response.text
    return path_of(response.context["secret"])


def test_a_newcomer_signs_up_once(team, owner):
    link, client = invite(owner, team), Client()
    assert "Join Analog" in client.get(link).text
    assert "match" in client.post(link, NEWCOMER | {"password2": "other"}).text
    assert "already exists" in client.post(link, NEWCOMER | {"username": "OWNER"}).text
    client.post(link, NEWCOMER | {"is_superuser": "on"})
    user = User.objects.get(username="newcomer")
    assert role_of(user, team) == Role.EDITOR and not user.is_superuser
    assert client.get(team.get_absolute_url()).status_code == 200
    assert Client().post(link, NEWCOMER | {"username": "second"}).status_code == 404
    assert User.objects.count() == 2


def test_someone_logs_in_to_join_and_the_link_is_never_stored(team, owner, outsider):
    link, client = invite(owner, team), Client()
    login = f"{reverse('login')}?next={link}"
    assert login in client.get(link).text
    client.post(login, {"username": "outsider", "password": "mistyped", "next": link})
    assert link.split("/")[2] not in everything_stored()
    assert link not in client_of(owner).get(team.get_absolute_url()).text
    assert log_in("outsider", client=client, next=link)["Location"] == link
    assert "Join as outsider" in client.get(link).text
    assert role_of(outsider, team) is None
    client.post(link)
    assert role_of(outsider, team) == Role.EDITOR


def test_a_role_is_raised_but_never_lowered(team, owner, viewer):
    link = invite(owner, team)
    assert "stays open" in client_of(owner).post(link).text
    client_of(viewer).post(link)
    assert (role_of(owner, team), role_of(viewer, team)) == (Role.OWNER, Role.EDITOR)


@pytest.mark.parametrize("end", ["expired", "revoked", "author demoted", "author removed"])
def test_a_dead_link_admits_no_one(team, owner, outsider, end):
    link, other = invite(owner, team), client_of(member(team, "second", Role.OWNER))
    if end == "expired":
        Invitation.objects.update(expires=timezone.now())
    elif end == "revoked":
        other.post(reverse("revoke-invitation", args=[team.pk, Invitation.objects.get().pk]))
    else:
        route = "change-role" if end == "author demoted" else "remove-member"
        other.post(reverse(route, args=[team.pk, owner.pk]), {"role": 2})
    response = client_of(outsider).post(link)
    assert response.status_code == 404 and "new link" in response.text
    assert role_of(outsider, team) is None


def test_of_two_who_opened_a_link_only_the_first_joins(team, owner, viewer, outsider):
    invite(owner, team)
    first, second = Invitation.objects.get(), Invitation.objects.get()
    accept(first, viewer)
    with pytest.raises(Invitation.DoesNotExist):
        accept(second, outsider)


def test_an_owner_cannot_revoke_another_teams_invitation(team, owner, outsider):
    invite(owner, team)
    args = [outsider.memberships.get().team_id, Invitation.objects.get().pk]
    client_of(outsider).post(reverse("revoke-invitation", args=args))
    client_of(outsider).delete(reverse("api-invitation", args=args))
    assert Invitation.objects.exists()


def test_inviting_through_the_api(team, owner, outsider, settings):
    settings.PUBLIC_URL = "https://sizewell.example.com"
    client, url = client_of(owner), reverse("api-invitations", args=[team.pk])
    assert client.post(url, {"role": "viewer", "days": 31}).status_code == 400
    link = client.post(url, {"role": "viewer", "days": 2}).json()["link"]
    assert link.startswith("https://sizewell.example.com/join/")
    assert "link" not in client.get(url).json()["results"][0]
    left = Invitation.objects.get().expires - timezone.now()
    assert timedelta(hours=47) < left <= timedelta(days=2)
    client_of(outsider).post(path_of(link))
    assert role_of(outsider, team) == Role.VIEWER
