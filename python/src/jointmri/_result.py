"""What a reconstruction gives, and how a notebook shows it."""

from __future__ import annotations

import base64
import html
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ._call import Array, Metadata, Summary
from ._messages import ScanWarning
from ._picture import MOST_PLANES, draw


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An image, and what is known about it. Arrays not asked for are None."""

    #: complex64, or float32 for a real image or a root sum of squares.
    image: Array
    #: What `jointmri recon --json` prints: the values that were chosen.
    summary: Summary
    warnings: list[ScanWarning]
    #: The standard deviation of each pixel.
    std: Array | None = None
    #: In radians. A complex image always has it.
    phase: Array | None = None
    maps: Array | None = None
    coil_images: Array | None = None
    theta: Array | None = None
    #: The off-resonance in Hz, after it was fitted or filled in.
    field_map: Array | None = None

    @property
    def notes(self) -> list[str]:
        """What was assumed or mended, such as the order of the axes."""
        return list(self.summary["notes"])

    @property
    def metadata(self) -> Metadata:
        """What the file says of the sequence, such as "echo_times_s"."""
        return dict(self.summary["metadata"])

    @property
    def affine(self) -> Array | None:
        """NIfTI's 4x4 matrix from (x, y, slice, 1) to RAS millimetres.

        It is None where the position is not known, as for an array.
        """
        rows = self.summary["affine"]
        return None if rows is None else np.array(rows, np.float64)

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> Array:
        return np.asarray(self.image.copy() if copy else self.image, dtype)

    def __repr__(self) -> str:
        shape, dtype = self.image.shape, self.image.dtype
        title = f"<jointmri.Result: {dtype} image of shape {shape}>"
        notes = [f"note: {note}" for note in self.notes]
        doubts = [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([title, *doubts, *notes])

    def _repr_png_(self) -> bytes:
        return draw(self.image)[0]

    def _repr_html_(self) -> str:
        parts = [
            f"<p><b>Warning:</b> {html.escape(str(warning))}</p>"
            for warning in self.warnings
        ]
        parts.append(figure(f"Magnitude, {self.image.shape}", self.image))
        if self.std is not None:
            parts.append(figure("Standard deviation", self.std))
        parts += [
            f"<div><small>Note: {html.escape(note)}</small></div>"
            for note in self.notes
        ]
        return "\n".join(parts)


def figure(title: str, values: Array) -> str:
    png, white = draw(values)
    planes = int(np.prod(values.shape[:-2]))
    caption = f"{title}; white is {white:.3g}"
    if planes > MOST_PLANES:
        caption += f"; {MOST_PLANES} of {planes} planes"
    return (
        '<figure style="display:inline-block;margin:0 1em .5em 0">'
        f'<img alt="{title}" style="border:1px solid grey" '
        f'width="{384 if planes == 1 else 640}" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )
