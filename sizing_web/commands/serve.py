"""`sizewell serve`: the portal, its broker and its workers, until SIGTERM or Ctrl-C."""

import fcntl
import os
import socket
import sys
from argparse import Namespace

import django
from django.conf import settings

from sizing_web.cli import FAILED


def main(arguments: Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sizing_web.settings")
    django.setup()
    with (settings.HOME / "serve.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"error: Sizewell is running already on {settings.HOME}", file=sys.stderr)
            return FAILED
        try:
            family = socket.AF_INET6 if ":" in arguments.host else socket.AF_INET
            listener = socket.create_server((arguments.host, arguments.port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            print(
                f"error: cannot listen on port {arguments.port}: {cause}. Try --port.",
                file=sys.stderr,
            )
            return FAILED
        with listener:
            return _serve(listener, arguments)


def _serve(listener: socket.socket, arguments: Namespace) -> int:
    from analysis.jobs import leases
    from analysis.models import Run
    from sizing_web.accounts.first_account import first_account_path
    from sizing_web.server import services, starting, web
    from sizing_web.server.supervisor import Service, Supervisor

    worker = services.this_worker(arguments.runs, arguments.simulators)
    with Supervisor() as supervisor:
        if not settings.REDIS_URL:
            supervisor.start(services.broker(settings.HOME))
        if not supervisor.wait_for(starting.readiness(starting.no_database)):
            return supervisor.status
        starting.migrate()
        if not supervisor.wait_for(starting.readiness(starting.no_broker, patience=2)):
            return supervisor.status
        if not settings.REDIS_URL:
            # With a broker of our own, no worker elsewhere can have them.
            leases.release(Run.objects.all(), "ended with the server")
        starting.preload()
        address = settings.PUBLIC_URL or _address(listener)
        if path := first_account_path():
            print(f"Create the first account with this one-time link:\n  {address}{path}")
        if worker.runs or worker.simulators:
            supervisor.start(*services.worker_services(worker))
        supervisor.start(Service("web", lambda: web.serve(listener), essential=True))
        print(f"Sizewell is at {address}/ with its data in {settings.HOME}", flush=True)
        supervisor.watch()
    return supervisor.status


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
