"""Reconstruction."""

from __future__ import annotations

import os
import re
import warnings
from typing import Any, Literal, Sequence

import numpy as np

from ._call import (
    Array, ArrayOrPath, Call, FilePath, is_path, new_call, spell, warnings_of,
)
from ._progress import Progress, showing
from ._read import Scan
from ._result import Result

INPUTS = ("maps", "mask", "traj", "calibration", "seq", "field_map", "opposed")
# Each optional output, with its name in a Result.
OUTPUTS = {
    "std": "std", "phase": "phase", "save_maps": "maps",
    "coil_images": "coil_images", "theta": "theta",
    "save_field_map": "field_map",
}
SWITCHES = ("as_is", "denoise", "real", "strict")
STACK_AXIS = re.compile(
    r"[set]|slices?|echo(es)?|contrasts?|directions?|time|frames?"
    r"|rep(etitions?)?"
)


def recon(
    kspace: ArrayOrPath | Scan,
    *,
    maps: ArrayOrPath | None = None,
    mask: ArrayOrPath | None = None,
    traj: ArrayOrPath | None = None,
    calibration: ArrayOrPath | None = None,
    axes: str | Sequence[str] | None = None,
    strength: float | None = None,
    std: bool | FilePath = False,
    var: str | None = None,
    seq: FilePath | None = None,
    size: int | Sequence[int] | None = None,
    traj_units: (
        Literal["fov", "nyquist", "rad", "1/m", "1/cm", "1/mm"] | None
    ) = None,
    fov: float | Sequence[float] | None = None,
    voxel: float | Sequence[float] | None = None,
    crop: int | Sequence[int] | None = None,
    frames: Literal["joint", "separate"] | None = None,
    spokes_per_frame: int | None = None,
    multiband: int | None = None,
    slice_shift: float | None = None,
    shots: int | None = None,
    field_map: ArrayOrPath | None = None,
    opposed: ArrayOrPath | None = None,
    dwell: float | None = None,
    echo_spacing: float | None = None,
    as_is: bool = False,
    denoise: bool = False,
    strict: bool = False,
    samples: int | None = None,
    seed: int | None = None,
    phase: bool | FilePath = False,
    save_maps: bool | FilePath = False,
    save_field_map: bool | FilePath = False,
    coil_images: bool | FilePath = False,
    theta: bool | FilePath = False,
    output: FilePath | Sequence[FilePath] | None = None,
    report: FilePath | None = None,
    model: Literal["auto", "sense", "coils"] | None = None,
    method: Literal[
        "mmv-ias", "mmv-gsbl", "ias", "gsbl", "seq-ias", "seq-gsbl", "ls"
    ] | None = None,
    transform: Literal["gradient", "haar", "identity"] | None = None,
    combine: Literal["rss", "sense", "mean"] | None = None,
    real: bool = False,
    noise_var: float | None = None,
    r: float | None = None,
    beta: float | None = None,
    vartheta: float | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    progress: bool | Progress = False,
) -> Result:
    """Reconstruct an image. What you leave out follows from the data.

    The keywords are the flags of `jointmri recon`. A doubt about the image
    is issued as a ScanWarning, and a failure raises Error.

    Parameters
    ----------
    kspace
        An array, a Scan, or the path of any format that jointmri reads.
        An array is (y, x), (coil, y, x) or (slice, coil, y, x), centred as
        by fftshift, and zero or masked where not measured.
    maps, mask, calibration
        Coil sensitivities, the measured samples, and a separate reference
        scan: arrays or paths.
    traj, size, traj_units, fov
        A trajectory (..., 2) of ky and kx, or (..., 3) of kz, ky and kx;
        the image's shape; the trajectory's units; the field of view in mm.
    axes
        The names of kspace's axes, such as "time,coil,y,x", from coil, y,
        x, z, slice, echo, average, time, repetition, spoke, sample and
        complex.
    strength
        Multiplies the prior's weight: more is smoother.
    std, phase, save_maps, save_field_map, coil_images, theta
        True puts that array in the result. A path writes it there instead.
        A complex image has its phase in the result unasked.
    samples, seed
        The number of posterior samples behind std, and their seed.
    output, report
        Files for the image, such as NIfTI or DICOM; a web page to look at.
    var, seq
        The variable in a file of several; the Pulseq sequence of the data.
    voxel
        The voxel size in mm, for the files in output: one length, (y, x)
        or (z, y, x). A scanner's file has its own.
    crop
        The (height, width) to keep of the middle of the image.
    frames, spokes_per_frame
        Whether frames are recovered jointly; cuts a radial scan into frames.
    multiband, slice_shift
        Each slice of kspace is the sum of so many, and calibration holds
        the single ones; the share of the field of view between them.
    shots
        The rows come from so many shots in turn, each with its own phase.
    field_map, opposed
        Correct off-resonance: with a map in Hz or a raw scan of several
        echoes, or with an EPI scan whose phase encoding is reversed.
    dwell, echo_spacing
        The seconds between the samples of a readout, and from one row of
        EPI to the next. A scanner's file has its own.
    as_is, denoise, strict
        Mend no flaw; apply the prior to measured samples too; raise Error
        in place of any warning.
    model, method, transform, combine, real
        The model, which docs/method.md explains.
    noise_var, r, beta, vartheta, tol, max_iter
        Its parameters, and when to stop.
    threads
        The most cores to use. It does not change the result.
    progress
        True draws a bar on standard error. A function is called instead,
        with the name of the stage, its steps so far and their total.
    """
    given = dict(locals())
    python = as_python(given) if report is not None else ""
    del given["kspace"], given["progress"]
    if isinstance(kspace, Scan):
        given.update(from_scan(kspace, given))
        kspace = kspace.kspace
    with new_call() as call, showing(progress) as follow:
        source = call.input_path("kspace", kspace)
        files = set_arguments(call, given)
        summary = call.run("recon", source, python=python, progress=follow)
        arrays = {name: np.load(path) for name, path in files.items()}
        if not is_path(kspace) and (given["multiband"] or 1) == 1:
            stack = stack_shape(np.load(source, mmap_mode="r"), given)
            for name in arrays.keys() - {"maps"}:
                arrays[name] = with_stack_shape(arrays[name], stack)
    if "phase" not in arrays and np.iscomplexobj(arrays["image"]):
        arrays["phase"] = np.angle(arrays["image"])
    own = [call.names[path] for path in files.values()]
    summary["outputs"] = [f for f in summary["outputs"] if f not in own]
    result = Result(summary=summary, warnings=warnings_of(summary), **arrays)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


def as_python(given: dict[str, Any]) -> str:
    """Write the call for a report. An array goes by its keyword's name."""
    def literal(name: str, value: Any) -> str:
        if is_path(value):
            return repr(os.fsdecode(value))
        if name == "kspace" or name in INPUTS:
            return name
        if isinstance(value, (list, tuple)):
            return f"[{', '.join(literal(name, item) for item in value)}]"
        if isinstance(value, (np.ndarray, np.generic)):
            return repr(value.tolist())
        return repr(value)

    arguments = [literal("kspace", given["kspace"])] + [
        f"{name}={literal(name, value)}" for name, value in given.items()
        if name not in ("kspace", "progress")
        and value is not None and value is not False
    ]
    return f"jointmri.recon({', '.join(arguments)})"


def from_scan(scan: Scan, given: dict[str, Any]) -> dict[str, Any]:
    """Return the scan's own values of the keywords that were left out."""
    own = {
        name: getattr(scan, name)
        for name in (
            "axes", "traj", "size", "crop", "calibration", "multiband",
            "slice_shift",
        )
        if given[name] is None
    }
    if own.get("traj") is not None and given["traj_units"] is None:
        own["traj_units"] = "fov"
    if given["model"] == "coils":  # it has no use for a reference scan
        own.pop("calibration", None)
    return own


def set_arguments(call: Call, given: dict[str, Any]) -> dict[str, str]:
    """Set the flags, and return the file of each array of the result."""
    files = {"image": call.own_path("image")}
    call.set("output", files["image"])
    for name, value in given.items():
        if value is None:
            continue
        if name in INPUTS:
            call.set(name, call.input_path(name, value))
        elif name in ("output", "report") or (
            name in OUTPUTS and is_path(value)
        ):
            for path in value if isinstance(value, (list, tuple)) else [value]:
                call.set(name, call.users_path(path))
        elif name not in OUTPUTS and name not in SWITCHES:
            call.set(name, value)
        elif np.ndim(value) > 0 or value not in (False, True):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        elif value and name in SWITCHES:
            call.set(name, True)
        elif value:
            files[OUTPUTS[name]] = call.own_path(name)
            call.set(name, files[OUTPUTS[name]])
    return files


def stack_shape(kspace: Array, given: dict[str, Any]) -> list[int]:
    """Return the lengths of the axes of slices, echoes and frames."""
    if given["axes"] is None:
        usual = given["traj"] is None and np.iscomplexobj(kspace)
        return [len(kspace)] if usual and kspace.ndim == 4 else []
    names = re.findall(r"[\w/]+", spell(given["axes"]).lower())
    if len(names) == 1:
        names = list(names[0])
    if len(names) != kspace.ndim:
        return []
    return [n for a, n in zip(names, kspace.shape) if STACK_AXIS.fullmatch(a)]


def with_stack_shape(image: Array, stack: list[int]) -> Array:
    """Put back what the command leaves out: a stack of one is a stack."""
    long = tuple(n for n in stack if n > 1)
    if image.shape[:len(long)] != long:
        return image
    return image.reshape(*stack, *image.shape[len(long):])
