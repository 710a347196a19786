"""Sends rounds to a Dask cluster, through joblib."""

import socket
import threading
import uuid
from typing import Any

from joblib import Parallel, delayed, parallel_config

from engine.errors import InputError
from engine.failures import ModelChanged
from engine.parallel.workers import Simulate, gather, knows, load, serialise, split, work
from engine.probe import Probe
from engine.space import Array

_CONNECT_SECONDS = 10
#: A round is given up after this long, or this many times its expected length, as when every worker has gone.
_PATIENCE_SECONDS, _PATIENCE_ROUNDS = 120, 20

_clients: dict[str, Any] = {}
#: A model may seed a global generator, so a worker with several threads still runs one share at a time.
_one_at_a_time = threading.Lock()


class Cluster:
    trip_seconds = 0.1

    def __init__(self, simulate: Simulate, address: str, probe: Probe | None = None) -> None:
        # A key of its own, so that every worker, whenever it joins, loads and is checked for this search.
        self._key, self._pickled, self._probe = uuid.uuid4().bytes, serialise(simulate)[1], probe
        self._each = 0.0
        try:
            self._client = _connect(address)
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
            self._count = len(self._client.nthreads())
        except ImportError as error:
            raise InputError(
                "CAREBOUND_CLUSTER: Dask is not installed. Install Carebound's `dask` extra, "
                "or unset the variable."
            ) from error
        except Exception as error:
            raise InputError(
                f"CAREBOUND_CLUSTER: no worker answered at {address} ({error}). "
                "Start the scheduler and its workers, or unset the variable."
            ) from error

    def count(self) -> int:
        # While there is only one worker joblib runs a round here, but each round looks for more.
        return max(2, self._count)

    def share(self, plans: Array, seeds: Array) -> tuple[Array, float]:
        parts = split(seeds, min(self.count(), len(plans)))
        patience = max(_PATIENCE_SECONDS, _PATIENCE_ROUNDS * self._each * len(parts[0]))
        with parallel_config(backend="dask", client=self._client):
            # Each part goes as a tuple. joblib would scatter a bare array, and it would die with its worker.
            done = Parallel(n_jobs=-1, batch_size=1, pre_dispatch="all", timeout=patience)(
                delayed(_work_apart)(self._key, self._pickled, self._probe, (plans[rows], seeds[rows]))
                for rows in parts
            )
        self._count = len(self._client.nthreads())
        self._each = min(each for _, each in done)
        return gather(parts, [values for values, _ in done]), self._each


def disconnect() -> None:
    while _clients:
        _clients.popitem()[1].close()


def _connect(address: str) -> Any:
    from distributed import Client

    if address not in _clients or _clients[address].status != "running":
        _clients[address] = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    return _clients[address]


def _work_apart(
    key: bytes, pickled: bytes, probe: Probe | None, part: tuple[Array, Array]
) -> tuple[Array, float]:
    with _one_at_a_time:
        try:
            load(key, pickled, None if knows(key) else probe)
            return work(key, *part)
        except ModelChanged as error:
            raise ModelChanged(
                f"CAREBOUND_CLUSTER: a worker on {socket.gethostname()} has another version of the model. "
                f"{error} Bring it up to date and restart it."
            ) from None
