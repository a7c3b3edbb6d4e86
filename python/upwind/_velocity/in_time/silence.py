"""Keeps back what a field has to say about times that the run may never reach."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _FromThisThread:
    """Stands in a filter where the pattern for the message would."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def match(self, _: str) -> bool:
        return threading.get_ident() == self._thread


@contextlib.contextmanager
def silence() -> Iterator[None]:
    """`catch_warnings` is not safe beside other threads, and has old warnings shown again."""
    filters: Any = warnings.filters
    entry = ("ignore", _FromThisThread(), Warning, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # The field may have reset the filters.
            filters.remove(entry)
