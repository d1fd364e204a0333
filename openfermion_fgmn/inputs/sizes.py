"""Refuse a list that is too long while it is read, since it may be lazy or endless."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from ..errors import TooLargeError
from ..limits import require_memory

Item = TypeVar("Item")

MAX_ITEMS = 10**6  # even the quickest solve would take hours for so many


def counted(items: Iterable[Item], name: str, bytes_each: float = 0) -> Iterator[Item]:
    """Yield the items, and raise once there are too many, or what they lead to cannot fit."""
    for count, item in enumerate(items, start=1):
        if count > MAX_ITEMS:
            raise TooLargeError(
                f"{name} has more than {MAX_ITEMS:,} entries. Pass fewer, or a part at a time."
            )
        if count.bit_count() == 1:  # asking for the free memory takes a millisecond
            what = f"The work on {count:,} or more entries of {name}"
            require_memory(count * bytes_each, what, "Pass fewer, or a part at a time.")
        yield item


def nested_lists(argument: Any, name: str) -> Any:
    """Return nested iterables as lists, so that a generator can be read more than once."""
    n_items = 0

    def copied(item: Any) -> Any:
        nonlocal n_items
        n_items += 1
        if n_items > MAX_ITEMS:
            raise TooLargeError(f"{name} has more than {MAX_ITEMS:,} entries in all. Pass fewer.")
        is_list = not isinstance(item, int | str) and isinstance(item, Iterable)
        return list(map(copied, item)) if is_list else item

    return copied(argument)
