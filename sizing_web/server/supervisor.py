"""Keeping child processes alive, and ending them together."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

logger = logging.getLogger(__name__)

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 8
_START_SECONDS = 120
# A service that ends this often within a minute is broken, and restarting it will not help.
_MOST_RESTARTS = 5


@dataclass
class Service:
    name: str
    command: list[str]
    environment: dict[str, str] = field(default_factory=dict)
    descriptors: tuple[int, ...] = ()
    process: subprocess.Popen[bytes] | None = None
    starts: list[float] = field(default_factory=list)


class Supervisor:
    def __init__(self) -> None:
        self.status = 0
        self._services: list[Service] = []
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, lambda *_: self._stopping.set())
        return self

    def __exit__(self, *_: object) -> None:
        # In reverse, so that the workers can still reach the broker while they stop.
        for service in reversed(self._services):
            if process := service.process:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_GRACE_SECONDS)
                _kill_group(process)

    def start(self, service: Service) -> None:
        if service not in self._services:
            self._services.append(service)
        now = time.monotonic()
        service.starts = [*(then for then in service.starts if now - then < 60), now]
        service.process = subprocess.Popen(
            service.command,
            env=os.environ | service.environment,
            stdin=subprocess.DEVNULL,
            pass_fds=service.descriptors,
            start_new_session=True,
            preexec_fn=_end_with_parent,
        )

    def wait_for(self, is_ready: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + _START_SECONDS
        while not is_ready():
            if time.monotonic() > deadline:
                self._give_up("the services did not come up")
            if not self._tend(0.05):
                return False
        return True

    def watch(self) -> None:
        while self._tend(0.25):
            pass

    def _tend(self, seconds: float) -> bool:
        """Wait, then restart what has ended. False once it is time to stop."""
        time.sleep(seconds)
        for service in self._services:
            process = service.process
            if process and process.poll() is not None and not self._stopping.is_set():
                _kill_group(process)
                if len(service.starts) > _MOST_RESTARTS:
                    self._give_up(f"the {service.name} keeps ending")
                else:
                    logger.warning(
                        "the %s ended with status %s; restarting it",
                        service.name,
                        process.returncode,
                    )
                    self.start(service)
        return not self._stopping.is_set()

    def _give_up(self, cause: str) -> None:
        logger.error("%s; stopping", cause)
        self.status = 1
        self._stopping.set()


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
