from urllib.parse import urlsplit

from django.contrib.auth.tokens import default_token_generator
from django.test import RequestFactory

from sizing_web.accounts.invitations import invite
from sizing_web.accounts.models import Role
from sizing_web.accounts.tokens import create_token
from tests.portal.access import Route
from tests.portal.conftest import PASSWORD, member

NEW_PASSWORD = {"new_password1": "staple of a horse", "new_password2": "staple of a horse"}


def routes(world):
    # The owner is the site's administrator too, whose pages no one else may find.
    world.owner.is_superuser = True
    world.owner.save()
    colleague = member(world.team, "colleague", Role.VIEWER)
    request = RequestFactory().get("/")
    request.user = world.owner
    invitation, link = invite(request, world.team, Role.VIEWER)
    secret = (urlsplit(link).path.split("/")[2],)
    token = (create_token(world.owner, "CI")[0].pk,)
    team = (world.team.pk,)
    person, invited = (*team, colleague.pk), (*team, invitation.pk)
    reset = (colleague.pk, default_token_generator.make_token(colleague))
    newcomer = {"username": "newcomer", "password1": PASSWORD, "password2": PASSWORD}

    for name, args, needs, data in [
        ("login", (), "anyone", {"username": "viewer", "password": PASSWORD}),
        ("forgotten-password", (), "anyone", {"email": "viewer@example.com"}),
        ("reset-password", reset, "anyone", NEW_PASSWORD),
        ("invitation", secret, "anyone", newcomer),
        ("profile", (), "user", {"email": "me@example.com", "password": PASSWORD}),
        ("change-password", (), "user", {"old_password": PASSWORD, **NEW_PASSWORD}),
        ("tokens", (), "user", {"name": "CI"}),
        ("users", (), "self", {"username": "viewer"}),
        ("teams", (), "user", {"name": "RF"}),
        ("team-settings", team, "owner", {"name": "RF"}),
        ("api-teams", (), "user", {"name": "RF"}),
        ("api-tokens", (), "user", {"name": "CI"}),
        ("api-invitations", team, "owner", {"role": "editor"}),
    ]:
        yield Route(name, args, needs)
        yield Route(name, args, needs, "POST", data)

    # The link is dead, since accounts exist.
    yield Route("first-account", ("token",), "anyone", status=404)
    yield Route("first-account", ("token",), "anyone", "POST", status=404)
    yield Route("logout", (), "anyone", "POST")
    yield Route("revoke-token", token, "self", "POST")
    yield Route("team", team)
    yield Route("team", team, "owner", "POST", {"role": Role.EDITOR.value, "days": 7})
    yield Route("delete-team", team, "owner", "POST", {"confirm": world.team.name}, status=302)
    yield Route("change-role", person, "owner", "POST", {"role": Role.EDITOR.value})
    yield Route("remove-member", person, "owner", "POST")
    yield Route("revoke-invitation", invited, "owner", "POST")

    yield Route("api-me", (), "user")
    yield Route("api-token", token, "self", "DELETE")
    yield Route("api-team", team)
    yield Route("api-team", team, "owner", "PATCH", {"name": "RF"})
    # An owner gets as far as being asked to confirm.
    yield Route("api-team", team, "owner", "DELETE", status=400)
    yield Route("api-members", team)
    yield Route("api-member", person, "owner", "PATCH", {"role": "editor"})
    yield Route("api-member", person, "owner", "DELETE")
    yield Route("api-invitation", invited, "owner", "DELETE")
