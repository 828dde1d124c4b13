"""One long-lived ngspice child that holds one deck, seen from the parent."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.spice.deck import Deck
from analysis.spice.library import SimulatorMissing, code_models, find_library

# libngspice leaks a little with each run.
RUNS_PER_PROCESS = 2000
_FEW_COMPARISONS, _CHARACTERS_PER_COMPARISON = 20_000, 4
_START_SECONDS = 60.0
_POLL_SECONDS = 0.1


class ProcessFailed(Exception):
    """The child hung or crashed, and is gone."""


@dataclass(frozen=True)
class RawAnalysis:
    started: bool
    messages: list[str]
    vectors: dict[str, NDArray[Any]]


@dataclass(frozen=True)
class RawRun:
    load_messages: list[str]
    analyses: list[RawAnalysis]


class NgspiceProcess:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.usable = True
        self._runs = 0
        self._values: dict[str, float] | None = None
        # Each alterparam searches all parameters, so that with many a new parse is cheaper.
        length = sum(len(line.text) for line in deck.body)
        self._most_comparisons = _FEW_COMPARISONS + length // _CHARACTERS_PER_COMPARISON
        library = find_library()
        # With start-up files of our own, ngspice reads neither the user's nor the system's.
        self._folder = tempfile.TemporaryDirectory(prefix="sizewell-ngspice-")
        folder = Path(self._folder.name)
        (folder / "spinit").write_text("".join(f"codemodel {m}\n" for m in code_models(library)))
        (folder / ".spiceinit").write_text("\n".join(["* Sizewell", *deck.settings, ""]))
        self._child = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("child.py")), str(library)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env={"SPICE_SCRIPTS": str(folder), "HOME": str(folder), "OMP_NUM_THREADS": "1"},
            start_new_session=True,
        )
        try:
            self.version: str = self._receive(_START_SECONDS, threading.Event())[0]["version"]
        except ProcessFailed as failure:
            raise SimulatorMissing(f"{library} could not be started: {failure}") from None

    @property
    def pid(self) -> int:
        return self._child.pid

    def run(
        self,
        values: Mapping[str, float],
        analyses: Sequence[tuple[str, Sequence[str]]],
        time_limit: float,
        abandon: threading.Event,
    ) -> RawRun:
        """Run analysis commands at a point, and fetch the named vectors of each."""
        point = {name: values[name] for name in self.deck.parameters}
        request: dict[str, Any] = {"analyses": analyses}
        changes = dict(point.items() - (self._values or {}).items())
        if self._values is None or len(changes) * len(point) > self._most_comparisons:
            request["deck"] = self.deck.text(point)
        else:
            request["changes"] = changes
        self._values = point
        assert self._child.stdin
        # If the child is gone, reading its answer says why.
        with suppress(BrokenPipeError):
            self._child.stdin.write(json.dumps(request).encode() + b"\n")
            self._child.stdin.flush()
        reply, data = self._receive(time_limit, abandon)
        self._runs += 1
        results = _unpack(reply["analyses"], data)
        # After a failed load, ngspice ignores new values and keeps to the old circuit.
        intact = not reply["gave_up"] and all(result.started for result in results)
        self.usable = intact and self._runs < RUNS_PER_PROCESS
        return RawRun(reply["messages"], results)

    def close(self) -> None:
        self.usable = False
        self._child.kill()
        with suppress(BrokenPipeError):
            self._child.__exit__(None, None, None)
        self._child.wait()
        self._folder.cleanup()

    def _receive(self, time_limit: float, abandon: threading.Event) -> tuple[Any, bytes]:
        assert self._child.stdout
        descriptor, deadline = self._child.stdout.fileno(), time.monotonic() + time_limit
        buffer, reply = bytearray(), None
        while reply is None or len(buffer) < reply["size"]:
            if abandon.is_set() or time.monotonic() > deadline:
                self.close()
                raise ProcessFailed(
                    f"ngspice did not finish within the time limit of {time_limit:g} s"
                )
            if not select.select([descriptor], [], [], _POLL_SECONDS)[0]:
                continue
            chunk = os.read(descriptor, 1 << 16)
            if not chunk:
                status = self._child.wait()
                self.close()
                how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
                raise ProcessFailed(f"ngspice crashed ({how})")
            buffer += chunk
            if reply is None and (end := buffer.find(b"\n")) >= 0:
                reply, buffer = json.loads(buffer[:end]), buffer[end + 1 :]
        return reply, bytes(buffer)


def _unpack(analyses: list[dict[str, Any]], data: bytes) -> list[RawAnalysis]:
    results, offset = [], 0
    for analysis in analyses:
        vectors = {}
        for name, (size, is_complex) in analysis["vectors"].items():
            kind = np.complex128 if is_complex else np.float64
            vectors[name] = np.frombuffer(data[offset : offset + size], dtype=kind)
            offset += size
        results.append(RawAnalysis(analysis["started"], analysis["messages"], vectors))
    return results
