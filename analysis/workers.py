"""Which workers are alive, as they tell the broker."""

import threading
import time
import uuid
from contextlib import suppress

import dramatiq
from dramatiq.brokers.redis import RedisBroker
from redis import Redis, RedisError

_KEY = "sizewell:workers"
_BEAT_SECONDS, _LIFE_SECONDS = 1, 10

# Set in a worker process once it has been told to end.
shutting_down = threading.Event()


def broker_client() -> Redis:
    broker = dramatiq.get_broker()
    assert isinstance(broker, RedisBroker)
    client: Redis = broker.client
    return client


def living_workers() -> int:
    return int(broker_client().zcount(_KEY, time.time() - _LIFE_SECONDS, "+inf"))


def forget_workers() -> None:
    broker_client().delete(_KEY)


class Presence(dramatiq.Middleware):
    def after_worker_boot(self, broker: dramatiq.Broker, worker: dramatiq.Worker) -> None:
        threading.Thread(target=self._beat, name="presence", daemon=True).start()

    def before_worker_shutdown(self, broker: dramatiq.Broker, worker: dramatiq.Worker) -> None:
        shutting_down.set()

    def _beat(self) -> None:
        name = uuid.uuid4().hex
        while not shutting_down.is_set():
            with suppress(RedisError):
                broker_client().zadd(_KEY, {name: time.time()})
            shutting_down.wait(_BEAT_SECONDS)
        with suppress(RedisError):
            broker_client().zrem(_KEY, name)
