"""Two small caches of the chain's. Apps use them from several threads."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, TypeVar

from mne.io import BaseRaw

Value = TypeVar("Value")
PARTS_BYTES = 120_000_000  # a few pages of a dense cap, after each of its steps
MOST_PARTS = 200
MOST_MEMOS = 32


class Memo:
    """The latest few of anything that is worked out from fitted steps."""

    def __init__(self) -> None:
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> Value:
        with self._lock:
            self._values[key] = value
            while len(self._values) > MOST_MEMOS:
                self._values.popitem(last=False)
        return value


class Parts:
    """The parts of results that were last worked out, by result and first sample."""

    def __init__(self) -> None:
        self._parts: OrderedDict[tuple[str, int, int], BaseRaw] = OrderedDict()
        self._lock = threading.Lock()

    def covering(self, key: str, start: int, stop: int) -> tuple[int, BaseRaw] | None:
        with self._lock:
            for place in reversed(self._parts):
                if place[0] == key and place[1] <= start and stop <= place[2]:
                    self._parts.move_to_end(place)
                    return place[1], self._parts[place]
        return None

    def keep(self, key: str, start: int, part: BaseRaw) -> None:
        with self._lock:
            self._parts[key, start, start + int(part.n_times)] = part
            while len(self._parts) > MOST_PARTS or self._n_bytes() > PARTS_BYTES:
                self._parts.popitem(last=False)

    def clear(self) -> None:
        """A part may be a view of a whole result, and would keep that in memory."""
        with self._lock:
            self._parts.clear()

    def _n_bytes(self) -> int:
        # A step that finds nothing on a page passes its input's samples on, which count once.
        arrays = (part._data for part in self._parts.values())
        return sum({id(a if a.base is None else a.base): a.nbytes for a in arrays}.values())
