"""Turns Python values into the command's files and flags, and back."""

from __future__ import annotations

import contextlib
import json
import numbers
import os
import re
import tempfile
from typing import Any, Iterable, Iterator, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _binary
from ._messages import Error, ScanWarning, UsageError, reword
from ._progress import Progress

FilePath = Union[str, "os.PathLike[str]"]
ArrayOrPath = Union[ArrayLike, FilePath]
Array = NDArray[Any]
Summary = dict[str, Any]
Metadata = dict[str, Union[float, list[float]]]

BAD_USAGE = 2
NO_ROOM = re.compile(
    "no space left|quota exceeded|file too large|enough space"
)
# What the command says before the path of each input.
NOUNS = {
    "maps": "coil maps", "traj": "trajectory", "calibration": "reference scan",
    "field_map": "field map", "opposed": "opposed scan",
}


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


class Call:
    """The arguments of a run, and the folder that holds its arrays."""

    def __init__(self, folder: str):
        self.folder = folder
        self.flags: list[str] = []
        # What messages are to call each path.
        self.names: dict[str, str] = {}

    def own_path(self, name: str) -> str:
        path = os.path.join(self.folder, name + ".npy")
        self.names[path] = name
        self.names[f"{NOUNS.get(name, name)} {path}"] = name
        return path

    def users_path(self, value: Any) -> str:
        path: str = os.path.expanduser(os.fsdecode(value))
        # A path without a flag in it needs no guard, and might spoil one.
        if "--" in path:
            self.names[path] = path
        return path

    def input_path(self, name: str, value: Any) -> str:
        """Return a path as it is, and save an array."""
        if is_path(value):
            return self.users_path(value)
        path = self.own_path(name)
        array = as_array(name, value)
        try:
            np.save(path, array, allow_pickle=False)
        except OSError as cause:
            what = f"{name} ({array.nbytes / 1e6:.3g} MB)"
            raise no_room(what, os.path.dirname(self.folder), cause) from cause
        return path

    def set(self, name: str, value: object) -> None:
        if value is not None:
            self.flags.append(f"--{name.replace('_', '-')}={spell(value)}")

    def run(
        self, command: str, *paths: str,
        python: str = "", progress: Progress | None = None,
    ) -> Summary:
        """Run a command. python is the call that a report is to show."""
        if progress is not None:
            self.set("progress", True)
        code, output, complaint = _binary.run(
            [command, "--json", "--quiet", *self.flags, "--", *paths],
            python, progress,
        )
        if code == 0:
            summary: Summary = self.reworded(json.loads(output))
            return summary
        if code < 0:
            raise Error(
                f"jointmri was killed by signal {-code}; if that was not "
                "you, the machine may have run out of memory"
            )
        # Go's runtime ends a crash with the code of bad usage.
        ours = complaint.startswith("jointmri: ")
        message = self.reworded(complaint.removeprefix("jointmri: ").strip())
        if self.folder in complaint and NO_ROOM.search(complaint):
            raise no_room("the result", os.path.dirname(self.folder), message)
        raise (UsageError if ours and code == BAD_USAGE else Error)(message)

    def reworded(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self.reworded(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.reworded(item) for item in value]
        if isinstance(value, str) and ("--" in value or self.folder in value):
            return reword(value, self.names)
        return value


@contextlib.contextmanager
def new_call() -> Iterator[Call]:
    try:
        temporary = tempfile.TemporaryDirectory(prefix="jointmri-")
    except OSError as cause:
        raise no_room("arrays", tempfile.tempdir or "", cause) from cause
    with temporary as folder:
        yield Call(folder)


def no_room(what: str, folder: str, cause: object) -> Error:
    return Error(
        f"the temporary folder {folder} cannot take {what}: {cause}; "
        "set TMPDIR, or tempfile.tempdir, to a folder with room"
    )


def spell(value: object) -> str:
    """Write a value as a flag takes it: names as a,b and sides as 1x2."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, (bool, np.bool_)):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, (tuple, list)):
        names = all(isinstance(item, str) for item in value)
        return ("," if names else "x").join(map(spell, value))
    return str(value)


def as_array(name: str, value: Any) -> Array:
    """Return the values in C order, in a type that the command reads."""
    if isinstance(value, (list, tuple)) and any(map(has_mask, value)):
        value = np.ma.array(value)  # type: ignore[no-untyped-call]
    if has_mask(value):
        if name == "traj":
            raise UsageError("traj has masked entries: mask the k-space")
        value = value.filled(0)  # what is masked was not measured
    array = np.asarray(value, order="C")
    if array.ndim == 0:
        raise TypeError(
            f"{name} must be an array or a path, not {type(value).__name__}"
        )
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "f" and size > 8:
        return array.astype(np.float64)
    if kind == "c" and size > 16 or kind == "O" and all_numbers(array.flat):
        return array.astype(np.complex128)
    if kind not in "biufc" and not array.dtype.names:
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    return array


def has_mask(value: object) -> bool:
    return isinstance(value, np.ma.MaskedArray) and bool(np.any(value.mask))


def all_numbers(values: Iterable[object]) -> bool:
    return all(isinstance(value, numbers.Number) for value in values)


def warnings_of(summary: Summary) -> list[ScanWarning]:
    return [
        ScanWarning(w["code"], w["message"], w.get("slices", ()))
        for w in summary.get("warnings") or []
    ]
