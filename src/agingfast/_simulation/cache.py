"""A bounded, thread-safe store of null laws."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from .._types import Floats

MAX_BYTES = 64 * 2**20
MAX_ENTRIES = 256

_laws: OrderedDict[Hashable, Floats] = OrderedDict()
_lock = threading.Lock()


def cached(key: Hashable, compute: Callable[[], Floats]) -> Floats:
    """The read-only array under `key`; the least recently used ones make room for it."""
    with _lock:
        if key in _laws:
            _laws.move_to_end(key)
            return _laws[key]
    law = compute()  # outside the lock, so that other keys need not wait
    law.flags.writeable = False
    if law.nbytes <= MAX_BYTES:
        with _lock:
            _laws[key] = law
            while len(_laws) > MAX_ENTRIES or sum(x.nbytes for x in _laws.values()) > MAX_BYTES:
                _laws.popitem(last=False)
    return law


def _start_afresh() -> None:
    # A fork can catch another thread holding the lock, halfway through a change.
    global _laws, _lock
    _laws, _lock = OrderedDict(), threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
