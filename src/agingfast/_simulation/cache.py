"""A bounded store of null laws, shared by all threads.

It has no lock, which a fork could leave held, and on Python 3.14 Ctrl-C too. Each change is one
operation on a dictionary, and a race can only cost a law its place.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import count

from .._types import Floats

MAX_BYTES = 64 * 2**20
MAX_ENTRIES = 256


@dataclass(slots=True)
class _Entry:
    law: Floats
    last_used: int


_laws: dict[Hashable, _Entry] = {}
_uses = count()


def cached(key: Hashable, compute: Callable[..., Floats], *arguments: object) -> Floats:
    """The read-only array under `key`, computed from `arguments` if it is not there yet.

    The least recently used ones make room for it.
    """
    if entry := _laws.get(key):
        entry.last_used = next(_uses)
        return entry.law
    law = compute(*arguments)
    law.flags.writeable = False
    if law.nbytes <= MAX_BYTES:
        _laws[key] = _Entry(law, next(_uses))
        _trim()
    return law


def _trim() -> None:
    newest_first = sorted(_laws.copy().items(), key=lambda item: -item[1].last_used)
    held = 0
    for place, (key, entry) in enumerate(newest_first):
        held += entry.law.nbytes
        if place >= MAX_ENTRIES or held > MAX_BYTES:
            _laws.pop(key, None)
