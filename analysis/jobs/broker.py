"""Dramatiq's Redis broker, for processes that do one thing at a time and must start it at once."""

import threading
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import dramatiq
from dramatiq import Consumer, Message, MessageProxy
from dramatiq.brokers.redis import RedisBroker
from dramatiq.errors import ConnectionClosed
from redis import RedisError

RUNS = "runs"
# Well under redis-py's socket timeout, and the broker's heartbeat timeout.
_WAIT_SECONDS = 1
_RETIRED_SECONDS, _RETRY_SECONDS = 0.05, 0.3
_MOST_RINGS = 1000


class Broker(RedisBroker):
    def __init__(self, **options: object) -> None:
        super().__init__(**options)
        # Set while this process has no message in hand.
        self.idle = threading.Event()
        self.idle.set()
        self.retired = False

    def retire(self) -> None:
        """This process takes no more messages."""
        self.retired = True

    def after_fork(self) -> None:
        """Messages go back to their queue only when all who share an id have died."""
        self.broker_id = str(uuid.uuid4())

    def enqueue(self, message: Message, *, delay: int | None = None) -> Message:
        sent = super().enqueue(message, delay=delay)
        bell = _bell(message.queue_name)
        self.client.pipeline().rpush(bell, "").ltrim(bell, 0, _MOST_RINGS).execute()
        return sent

    def consume(self, queue_name: str, prefetch: int = 1, timeout: int = 5000) -> Consumer:
        return _Wakeful(self, queue_name, super().consume(queue_name, prefetch=1, timeout=0))

    def waiting(self, queue_name: str) -> int:
        """The messages that no process has taken yet."""
        return int(self.client.llen(f"{self.namespace}:{queue_name}"))


class _Wakeful(Consumer):
    """Waits for a bell where Dramatiq's consumer polls, and takes nothing ahead of time."""

    def __init__(self, broker: Broker, queue_name: str, polling: Consumer) -> None:
        self._broker, self._queue_name, self._polling = broker, queue_name, polling

    def __next__(self) -> MessageProxy | None:
        # The consumer of delayed messages gets none, but its polling is the process's heartbeat.
        if self._queue_name in self._broker.queues and not self._broker.idle.wait(_WAIT_SECONDS):
            return None
        if self._broker.retired:
            time.sleep(_RETIRED_SECONDS)
            return None
        try:
            if message := next(self._polling):
                self._broker.idle.clear()
                return message
            self._broker.client.blpop([_bell(self._queue_name)], _WAIT_SECONDS)
        except (RedisError, ConnectionClosed):
            # The keeper logs the outage once, where Dramatiq would for each thread and attempt.
            time.sleep(_RETRY_SECONDS)
        return None

    def ack(self, message: MessageProxy) -> None:
        # A message that stays unacknowledged comes again, which does no harm.
        with suppress(RedisError, ConnectionClosed):
            self._polling.ack(message)
        self._broker.idle.set()

    def nack(self, message: MessageProxy) -> None:
        self.ack(message)

    def requeue(self, messages: Iterable[MessageProxy]) -> None:
        self._polling.requeue(messages)


def _bell(queue_name: str) -> str:
    return f"sizewell:bell:{queue_name}"


def broker() -> Broker:
    found = dramatiq.get_broker()
    assert isinstance(found, Broker)
    return found


def redis() -> Any:
    """The client. Its own annotations cannot tell a pipeline from a reply, nor bytes from text."""
    return broker().client
