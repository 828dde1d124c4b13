"""Warm simulator processes, lent to one thread at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.spice.deck import Deck
from analysis.spice.process import NgspiceProcess


class ProcessPool:
    """Keeps up to `capacity` idle processes, each with its deck loaded."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.version = ""
        self._idle: list[NgspiceProcess] = []
        self._lock = threading.Lock()

    @contextmanager
    def lend(self, deck: Deck) -> Iterator[NgspiceProcess]:
        with self._lock:
            process = next((p for p in self._idle if p.deck.fingerprint == deck.fingerprint), None)
            if process:
                self._idle.remove(process)
        process = process or NgspiceProcess(deck)
        self.version = process.version
        try:
            yield process
        except BaseException:
            process.close()
            raise
        with self._lock:
            if process.usable:
                self._idle.append(process)
            surplus = self._idle.pop(0) if len(self._idle) > self.capacity else None
        for spent in (surplus, None if process.usable else process):
            if spent:
                spent.close()

    def close(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for process in idle:
            process.close()
