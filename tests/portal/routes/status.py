from tests.portal.access import Route


def routes(world):
    world.owner.is_superuser = True
    world.owner.save()
    team = (world.team.pk,)
    return [
        Route("status", needs="user"),
        Route("team-limits", team, "self"),
        Route("team-limits", team, "self", "POST", {"own_run_limit": "2"}, status=302),
        Route("api-status", needs="user"),
        Route("api-team-limits", team, "self", "PATCH", {"run_limit": 2}),
    ]
