"""Reads k-space from any format that the command reads."""

from __future__ import annotations

import os
import re
import warnings
from dataclasses import dataclass, field
from typing import Sequence

import numpy as np

from ._call import Array, FilePath, Metadata, Summary, new_call, warnings_of
from ._messages import ScanWarning

OUTER_AXES = ("repetition", "slice", "echo", "average", "coil")
# The notes of convert on how to read its outputs, which a Scan follows.
FOLLOWED = (
    "read kspace with", "read the separate calibration scan",
    "kspace holds the whole",
)


@dataclass(frozen=True, eq=False)
class Scan:
    """A file's k-space, with what recon needs to understand it.

    recon takes a Scan in place of an array. dataclasses.replace makes one
    with other samples.
    """

    kspace: Array = field(repr=False)
    #: The name of each axis of kspace.
    axes: tuple[str, ...]
    #: (..., sample, 2 or 3): kz if any, ky, kx, in cycles per field of view.
    traj: Array | None = field(default=None, repr=False)
    #: The size of the image, where there is a trajectory.
    size: tuple[int, ...] | None = None
    #: The part of the image that the file asks for, if not all of it.
    crop: tuple[int, ...] | None = None
    #: A separate reference scan, on the grid of kspace.
    calibration: Array | None = field(default=None, repr=False)
    #: What was assumed, and what of the file has no place here.
    notes: list[str] = field(default_factory=list)
    warnings: list[ScanWarning] = field(default_factory=list)
    #: What the file says of the sequence, as in a Result.
    metadata: Metadata = field(default_factory=dict)
    #: The number of slices in each of kspace, and their shift, if several.
    multiband: int | None = None
    slice_shift: float | None = None


def read(
    path: FilePath,
    *,
    axes: str | Sequence[str] | None = None,
    var: str | None = None,
    seq: FilePath | None = None,
) -> Array:
    """Return a file's k-space: centred, and zero where not measured.

    Its axes are (repetition, slice, echo, coil, y, x) without those of
    length one, but a stack keeps its axis of coils. A trajectory has
    samples in place of y and x. read_scan also names the axes, and gives
    the trajectory. A file of images gives its images.

    axes names those of the array in the file, var picks one of several
    variables, and seq is the Pulseq sequence that measured the data.
    """
    scan = load(path, axes, var, seq)
    for warning in scan.warnings:
        warnings.warn(warning, stacklevel=2)
    return scan.kspace


def read_scan(
    path: FilePath,
    *,
    axes: str | Sequence[str] | None = None,
    var: str | None = None,
    seq: FilePath | None = None,
) -> Scan:
    """Return what read does, with its axes, trajectory and reference scan."""
    scan = load(path, axes, var, seq)
    for warning in scan.warnings:
        warnings.warn(warning, stacklevel=2)
    return scan


def load(
    path: FilePath,
    axes: str | Sequence[str] | None,
    var: str | None,
    seq: FilePath | None,
) -> Scan:
    with new_call() as call:
        source = call.users_path(path)
        call.set("axes", axes)
        call.set("var", var)
        call.set("seq", None if seq is None else call.users_path(seq))
        info = call.run("info", source)
        if "variable" in info and "trajectory_samples" in info:
            # Only info knows samples by the trajectory that lies beside them.
            call.set("var", info["variable"])
            call.set("axes", info["axes"])
        files = [call.own_path("kspace" + s) for s in ("", "_traj", "_calib")]
        notes = call.run("convert", source, files[0])["notes"]
        kspace = np.load(files[0])
        traj, calibration = (
            np.load(file) if os.path.exists(file) else None
            for file in files[1:]
        )
    told = "\n".join(note for note in notes if note.startswith(FOLLOWED))
    size = sides(r"size=\(([\d, ]+)\)", told)
    found = re.search(r'axes="([\w,]+)"', told)
    names = found[1].split(",") if found else infer_axes(kspace, info, size)
    if re.search("time|frame", str(axes).lower()):
        # The command calls both repetitions, but recovers only time jointly.
        names = ["time" if name == "repetition" else name for name in names]
    warned = warnings_of(info)
    said = [*told.splitlines(), *(warning.message for warning in warned)]
    group = re.search(r"multiband=(\d+),? slice_shift=([-+.\de]+)", told)
    return Scan(
        kspace, tuple(names), traj, size, sides(r"cropped to (\d+x\d+)", told),
        calibration, [note for note in notes if note not in said], warned,
        info["metadata"], int(group[1]) if group else None,
        float(group[2]) if group else None,
    )


def sides(pattern: str, text: str) -> tuple[int, ...] | None:
    found = re.search(pattern, text)
    return tuple(map(int, re.findall(r"\d+", found[1]))) if found else None


def infer_axes(
    kspace: Array, info: Summary, size: tuple[int, ...] | None
) -> list[str]:
    """Name the axes of convert's output from those of its input."""
    long = [a for a, n in zip(info["axes"], info["shape"]) if n > 1]
    space = [a for a in long if a not in (*OUTER_AXES, "complex")]
    if size:
        space = ["sample"]
        long = [a for a in long if a != "slice" or len(size) == 2]
    elif "z" not in space:
        space = [a for a in ("y", "x", "spoke", "sample") if a in space]
    names = iter([a for a in OUTER_AXES if a in long] + space)
    coil = kspace.ndim - len(space) - 1
    return [
        next(names) if n > 1 else "coil" if i == coil else "1"
        for i, n in enumerate(kspace.shape)
    ]
