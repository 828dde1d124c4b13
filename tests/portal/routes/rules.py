from tests.portal.access import Route


def routes(world):
    project = (world.project.pk,)
    for name in ("rules", "rules-findings", "api-rules", "api-rules-findings"):
        yield Route(name, project)
    yield Route("rules-enable", project, "editor", "POST", {"on": "yes"})
    yield Route("rules-settings", project, "editor", "POST", {"seen": "{}"})
    yield Route("rules-switch", project, "editor", "POST", {"name": "current_source:xa.m6"})
    yield Route("rules-match", project, "editor")
    yield Route("rules-match", project, "editor", "POST", {"kind": "resistor", "devices": "xa.m6"})
    yield Route("api-rules", project, "editor", "PATCH", {"rules": {"over_range": True}})
