"""Finds the jointmri command, and runs it."""

from __future__ import annotations

import functools
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path
from typing import IO

from ._messages import Error
from ._progress import Progress

NAMES = ("jointmri", "jointmri.exe")
SITE = Path(__file__).parents[1]
SECONDS_TO_CLEAN_UP = 2
PROGRESS_LINE = re.compile(r"progress: (.+) (\d+)/(\d+)\n")


def points_here(distribution: metadata.Distribution) -> bool:
    """Whether it is an editable install of this very source."""
    pointer = Path(str(distribution.locate_file("jointmri.pth")))
    return pointer.is_file() and SITE.resolve() == Path(
        os.fsdecode(pointer.read_bytes().rstrip(b"\n"))
    )


# Empty in a checkout that was not installed.
INSTALLED = list(metadata.distributions(name="jointmri", path=[str(SITE)]))
INSTALLED += filter(points_here, metadata.distributions(name="jointmri"))
VERSION = INSTALLED[0].version if INSTALLED else "0+devel"


@functools.lru_cache(maxsize=None)
def find_binary() -> str:
    """Prefer the wheel's own: a notebook's PATH may have none, or another."""
    for distribution in INSTALLED:
        # pip install --target moves scripts after it has recorded them.
        places = [SITE / "bin" / name for name in NAMES] + [
            Path(file.locate()) for file in distribution.files or []
            if file.name in NAMES
        ]
        for place in places:
            if place.is_file():
                return str(place.resolve())
    found = shutil.which("jointmri")
    if found is None:
        raise Error("the jointmri command is missing: reinstall the package")
    return found


def run(
    arguments: list[str], call: str = "", progress: Progress | None = None
) -> tuple[int, str, str]:
    """Return the exit code, the standard output and the standard error.

    A report shows the call in place of the command. progress is called on
    this thread, so what it raises ends the run.
    """
    with subprocess.Popen(
        [find_binary(), *arguments], stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        encoding="utf-8", errors="surrogateescape",
        env=dict(os.environ, JOINTMRI_CALL=call),
    ) as process, ThreadPoolExecutor(1) as pool:
        assert process.stdout and process.stderr
        try:
            # Both pipes are drained at once, or a full one would stall it.
            output = pool.submit(process.stdout.read)
            complaint = follow(process.stderr, progress)
            return process.wait(), output.result(), complaint
        except BaseException:
            stop(process)
            raise


def follow(messages: IO[str], progress: Progress | None) -> str:
    """Pass on the lines of progress, and return the others."""
    others = []
    for line in messages:
        found = PROGRESS_LINE.fullmatch(line)
        if found and progress is not None:
            progress(found[1], int(found[2]), int(found[3]))
        else:
            others.append(line)
    return "".join(others)


def stop(process: subprocess.Popen[str]) -> None:
    """End a run that an interrupt of Python alone would leave going."""
    try:
        process.terminate()
        process.wait(SECONDS_TO_CLEAN_UP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
