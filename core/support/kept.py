"""What an operator keeps from one question for the next."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from .limits import spare_memory

# Beside the latest, earlier ones stay while they are this few and this share of the spare memory.
EARLIER, EARLIER_SHARE = 3, 0.5


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Item = TypeVar("Item", bound=Sized)


class Kept:
    """The things last asked for, by key."""

    def __init__(self) -> None:
        self._items: dict[bytes, Any] = {}

    def get(self, key: bytes, build: Callable[[], Item]) -> Item:
        """The thing kept under `key`, else a new one. The longest unused make room first."""
        item: Item | None = self._items.pop(key, None)
        while len(self._items) > EARLIER or self.nbytes > EARLIER_SHARE * spare_memory():
            del self._items[next(iter(self._items))]
        self._items[key] = item = build() if item is None else item
        return item

    @property
    def nbytes(self) -> int:
        """About the memory held."""
        return sum(item.nbytes + len(key) for key, item in self._items.items())
