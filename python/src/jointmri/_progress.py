"""Shows how far a long call has come."""

from __future__ import annotations

import contextlib
import sys
from typing import Callable, Iterator

#: Takes the name of a stage, and how many of how many steps are done.
Progress = Callable[[str, int, int], object]

BAR = 30
LINE = 60


def draw(stage: str, done: int, total: int) -> None:
    filled = min(BAR * done // max(total, 1), BAR)
    overwrite(f"{stage:9} [{'=' * filled:{BAR}}] {done}/{total}")


def overwrite(text: str, end: str = "") -> None:
    """Use only a carriage return, which a notebook understands too."""
    print(f"\r{text:{LINE}}", end=end, file=sys.stderr, flush=True)


@contextlib.contextmanager
def showing(progress: bool | Progress | None) -> Iterator[Progress | None]:
    """Give the function that a keyword stands for, and erase its bar."""
    if callable(progress):
        yield progress
    elif progress not in (None, False, True):
        raise TypeError(
            f"progress must be True, False or a function, not {progress!r}"
        )
    elif not progress:
        yield None
    else:
        try:
            yield draw
        finally:
            overwrite("", end="\r")
