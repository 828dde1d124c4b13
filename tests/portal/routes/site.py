from tests.portal.access import Route


def routes(world):
    # No broker runs in these tests.
    yield Route("healthz", needs="anyone", status=503)
