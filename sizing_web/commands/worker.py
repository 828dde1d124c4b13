"""`sizewell worker`: more runs and simulators for a site, until SIGTERM or Ctrl-C."""

import os
from argparse import Namespace

import django
from django.conf import settings
from django.db import connection

from analysis.problem.errors import InputError


def main(arguments: Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sizing_web.settings")
    django.setup()
    from sizing_web.server import services, starting
    from sizing_web.server.supervisor import Supervisor

    _require_a_site()
    worker = services.this_worker(arguments.runs, arguments.simulators)
    if not worker.runs and not worker.simulators:
        raise InputError("with --runs 0 and --simulators 0 there is nothing to do")
    with Supervisor() as supervisor:
        obstacle = starting.readiness(lambda: starting.no_tables() or starting.no_broker())
        if supervisor.wait_for(obstacle):
            starting.preload()
            supervisor.start(*services.worker_services(worker))
            print(
                f"The worker {worker.name} has joined, with {worker.simulators} simulators "
                f"and room for {worker.runs} runs",
                flush=True,
            )
            supervisor.watch()
    return supervisor.status


def _require_a_site() -> None:
    # A worker on the server's own machine may share its SQLite file and private broker.
    if connection.vendor == "sqlite" and not os.path.exists(connection.settings_dict["NAME"]):  # noqa: PTH110
        raise InputError(f"there is no site in {settings.HOME}: set DATABASE_URL and REDIS_URL")
    if not settings.REDIS_URL and not (settings.HOME / "broker").exists():
        raise InputError("set REDIS_URL to the Redis that `sizewell serve` uses")
