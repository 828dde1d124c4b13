"""Keeping child processes alive, and ending them together.

Children are forks, so they start at once and share the memory of all that is imported. The
supervisor must therefore have no threads.
"""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Self

from django.db import connections

logger = logging.getLogger(__name__)

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_GRACE_SECONDS, _TEND_SECONDS = 6, 0.05
# A service that ends sooner than this has failed to start, and waits as long for its next try.
_SETTLE_SECONDS, _MOST_FALSE_STARTS = 1, 5


@dataclass
class Service:
    # One word. `ps` shows it after "sizewell-".
    name: str
    life: Callable[[], None]
    # Without it the site is down: it is ended last, and its failure to start stops all.
    essential: bool = False
    # Hears the process id, and how it ended, unless that was in good order.
    mourn: Callable[[int, str], None] = lambda pid, cause: None
    process: BaseProcess | None = None
    started: float = 0.0
    false_starts: int = 0


class Supervisor:
    def __init__(self) -> None:
        self.status = 0
        self._services: list[Service] = []
        self._stopping = False

    def __enter__(self) -> Self:
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, self._stop)
        return self

    def __exit__(self, *_: object) -> None:
        # In two waves, so that the workers can still reach the broker while they stop.
        for essential in (False, True):
            wave = [s.process for s in self._services if s.process and s.essential == essential]
            deadline = time.monotonic() + _GRACE_SECONDS
            for process in wave:
                process.terminate()
            while any(p.is_alive() for p in wave) and time.monotonic() < deadline:
                time.sleep(_TEND_SECONDS)
            for process in wave:
                process.kill()
                process.join()

    def start(self, *services: Service) -> None:
        for service in services:
            self._services.append(service)
            self._fork(service)

    def wait_for(self, is_ready: Callable[[], bool]) -> bool:
        """False if it is time to stop instead."""
        while not is_ready():
            if not self._tend():
                return False
        return not self._stopping

    def watch(self) -> None:
        while self._tend():
            pass

    def _fork(self, service: Service) -> None:
        connections.close_all()
        context = multiprocessing.get_context("fork")
        process = context.Process(target=_live, args=(service, os.getpid()), name=service.name)
        # Until the child has its own handlers, ours would swallow a signal meant for it.
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        service.process, service.started = process, time.monotonic()

    def _tend(self) -> bool:
        time.sleep(_TEND_SECONDS)
        for service in self._services:
            if self._stopping:
                break
            if service.process and service.process.exitcode is not None:
                self._bury(service, service.process)
            is_due = time.monotonic() - service.started >= _SETTLE_SECONDS
            if not service.process and (is_due or not service.false_starts):
                self._fork(service)
        return not self._stopping

    def _bury(self, service: Service, process: BaseProcess) -> None:
        pid, status, service.process = process.pid or 0, process.exitcode or 0, None
        process.close()
        failed = bool(status) or service.essential
        hasty = time.monotonic() - service.started < _SETTLE_SECONDS
        service.false_starts = service.false_starts + 1 if failed and hasty else 0
        if failed:
            logger.warning("the %s process %d %s; restarting it", service.name, pid, _how(status))
            service.mourn(pid, _how(status))
        if service.essential and service.false_starts >= _MOST_FALSE_STARTS:
            logger.error("the %s process keeps ending; stopping", service.name)
            self.status, self._stopping = 1, True

    def _stop(self, *_: object) -> None:
        self._stopping = True


def _how(status: int) -> str:
    if status == -signal.SIGKILL:
        return "was killed (SIGKILL), as when memory runs out"
    if status < 0:
        return f"crashed ({signal.strsignal(-status)})"
    return f"ended with status {status}"


def _live(service: Service, parent: int) -> None:
    # Ctrl-C is for the supervisor alone, which ends its children in order.
    os.setsid()
    if sys.platform == "linux":
        library = ctypes.CDLL(None)
        library.prctl(_PR_SET_NAME, f"sizewell-{service.name}".encode())
        # No orphan may keep the port or the lock from a new start.
        library.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    if os.getppid() == parent:
        with suppress(KeyboardInterrupt):
            service.life()
