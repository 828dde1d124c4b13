"""`sizewell serve`: the portal, its broker and its workers, until SIGTERM or Ctrl-C."""

import fcntl
import os
import socket
import sys
from argparse import Namespace

import django
from django.conf import settings
from django.core.management import call_command

from analysis.spice.library import SimulatorMissing, find_library
from sizing_web.cli import FAILED
from sizing_web.server import services
from sizing_web.server.supervisor import Supervisor


def main(arguments: Namespace) -> int:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sizing_web.settings")
    django.setup()
    try:
        find_library()
    except SimulatorMissing as missing:
        print(f"warning: only formula problems will run. {missing}", file=sys.stderr)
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
        with listener, Supervisor() as supervisor:
            return _serve(supervisor, listener)


def _serve(supervisor: Supervisor, listener: socket.socket) -> int:
    from analysis.launching import requeue_unfinished
    from analysis.workers import forget_workers, living_workers
    from sizing_web.accounts.first_account import first_account_path

    supervisor.start(services.broker(settings.HOME))
    call_command("migrate", verbosity=0, interactive=False)
    if not supervisor.wait_for(services.broker_answers):
        return supervisor.status
    forget_workers()
    requeue_unfinished()
    supervisor.start(services.workers())
    supervisor.start(services.web(listener))
    host, port = listener.getsockname()[:2]
    host = (
        "127.0.0.1"
        if host == "0.0.0.0"
        else "[::1]"
        if host == "::"
        else f"[{host}]"
        if ":" in host
        else host
    )
    address = settings.PUBLIC_URL or f"http://{host}:{port}"
    if path := first_account_path():
        print(f"Create the first account with this one-time link:\n  {address}{path}", flush=True)
    if supervisor.wait_for(lambda: living_workers() > 0):
        print(f"Sizewell is at {address}/ with its data in {settings.HOME}", flush=True)
        supervisor.watch()
    return supervisor.status
