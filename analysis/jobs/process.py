"""What each process of a worker has: a name, a way to be ended, and a hold on its work."""

import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import connections

logger = logging.getLogger(__name__)

# Set once this process has been told to end.
shutting_down = threading.Event()


class Interrupted(Exception):
    """The process is shutting down, or its work is no longer wanted."""


def process_name(pid: int | None = None) -> str:
    return f"{socket.gethostname()}/{pid or os.getpid()}"


@contextmanager
def repeating(action: Callable[[], None], seconds: float) -> Iterator[None]:
    """In a thread of its own, so that a long computation does not look like a death."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            try:
                action()
            except Exception as error:
                logger.debug("a sign of life was not given: %s", error)
                connections.close_all()
        connections.close_all()

    thread = threading.Thread(target=repeat, name="pulse", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(seconds)
