#!/usr/bin/python3
"""Draws docs/pictures from simulated scans, with the jointmri on the PATH.

It needs Debian's python3-numpy, python3-pil and fonts-dejavu-core.
"""

import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont  # type: ignore[import]

Array = NDArray[np.complex128]

ROOT = Path(__file__).resolve().parent.parent
CAPTION_HEIGHT, GAP = 20, 4
SIZE = 128  # of the scans that show an artefact


class Panel(NamedTuple):
    caption: str
    image: Array
    white: float = 0.6  # The phantom's skull is 1, and its brain about 0.2.


def draw(name: str, panels: list[Panel], side: int = 192) -> None:
    """Saves the panels' magnitudes in rows of up to five."""
    columns = min(len(panels), 5)
    rows = -(-len(panels) // columns)
    width, height = side + GAP, side + CAPTION_HEIGHT
    sheet = Image.new("L", (columns * width - GAP, rows * height))
    font = ImageFont.truetype("DejaVuSans.ttf", 12)
    for i, (caption, image, white) in enumerate(panels):
        grey = np.clip(np.abs(image) / white, 0, 1)
        # 64 grey levels keep the files small.
        tile = Image.fromarray(np.round(grey * 63).astype(np.uint8) * 4)
        zoom = side / max(tile.size)
        size = round(tile.width * zoom), round(tile.height * zoom)
        tile = tile.resize(size, Image.Resampling.NEAREST)
        left, top = i % columns * width, i // columns * height
        sheet.paste(tile, (
            left + (side - tile.width) // 2,
            top + CAPTION_HEIGHT + (side - tile.height) // 2,
        ))
        middle = left + side // 2, top + CAPTION_HEIGHT // 2
        ImageDraw.Draw(sheet).text(middle, caption, 255, font, "mm")
    sheet.save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


def jointmri(command: str) -> None:
    subprocess.run(["jointmri", *command.split(), "--quiet"], check=True)


def load(name: str) -> Array:
    if not name.endswith(".npy"):
        jointmri(f"convert {name} converted.npy")
        name = "converted.npy"
    array: Array = np.load(name).squeeze().astype(np.complex128)
    return array


def draw_tutorial() -> None:
    subprocess.run([ROOT / "scripts" / "run-tutorial.sh", "."], check=True)
    scan, std = load("scan.npy"), load("std.npy")
    draw("first-scan", [
        Panel("measured rows", scan[0], 1e-9),
        Panel("zero-filled.npy", load("zero-filled.npy")),
        Panel("image.npy", load("image.npy")),
        Panel("std.npy, on its own scale", std, abs(std).max()),
    ])
    volume = load("volume.nii.gz")
    z, y, x = (length // 2 for length in volume.shape)
    draw("volume", [
        Panel("across z", volume[z]),
        Panel("across y", volume[:, y]),
        Panel("across x", volume[:, :, x]),
    ])
    draw("series", [
        Panel(f"{way}, frame {frame}", load(f"{way}.npy")[frame])
        for way in ("separate", "joint") for frame in (0, 6)
    ])
    draw("epi", [
        Panel("with --as-is", load("ghost.nii.gz")[0]),
        Panel("mended", load("run.nii.gz")[0]),
    ])
    draw("warning", [
        Panel("folded.npy", load("folded.npy")),
        Panel("unfolded.npy", load("unfolded.npy")),
    ])


def simulate(flags: str, noise: float = 0.005) -> Array:
    flags += f" --size {SIZE} --noise {noise}"
    jointmri(f"simulate phantom -o k.npy {flags}")
    return load("k.npy")


def recon(kspace: Array, flags: str = "") -> Array:
    """Returns the image without repairs, so that the flaw shows."""
    np.save("flawed.npy", kspace.astype(np.complex64))
    jointmri(f"recon flawed.npy -o x.npy --as-is {flags}")
    return load("x.npy")


def sampling_artefacts() -> list[Panel]:
    lines = "--mask lines --accel 4"
    sound, bare = simulate(lines), simulate(f"{lines} --calib 0")
    noisy = simulate(lines, noise=0.04)
    return [
        Panel("sound", recon(sound)),
        Panel("copies", recon(bare)),
        Panel("folds left", recon(sound, "--max-iter 1")),
        Panel("noise", recon(noisy)),
        Panel("too smooth", recon(noisy, "--denoise --strength 30")),
    ]


def acquisition_artefacts() -> list[Panel]:
    full = simulate("--mask full")
    ky, kx = np.mgrid[:SIZE, :SIZE] - SIZE // 2
    radius, peak = np.hypot(ky, kx), abs(full).max()
    random = np.random.default_rng(0)
    row_phases = np.exp(2j * np.pi * random.random((SIZE, 1)))
    moved = np.exp(0.15j * ky * random.normal(size=(SIZE, 1)))
    tone = 0.015 * row_phases * np.exp(0.375j * np.pi * kx)
    broken = full.copy()
    broken[0] = 0.1 * random.normal(size=(SIZE, SIZE, 2)) @ [1, 1j]
    most = peak / 6
    clipped = full.real.clip(-most, most) + 1j * full.imag.clip(-most, most)
    flawed = {
        "halves swapped": full * (-1.0) ** ky,
        "motion": full * moved,
        "EPI ghost": simulate("--ghost 0.5"),
        "stripes": full + np.roll(full * (radius == 0), (7, 11), (1, 2)),
        "bright dot": full + 0.02 * (1 + 1j),
        "line of noise": full + tone,
        "bright background": full * (radius > 1.5),
        "halo": clipped,
        "hollow": full * radius / 30,
        "haze": broken,
        "weak average": full * (1 + np.exp(2.2j)) / 2,
    }
    plain = "--model coils --method ls"
    panels = [Panel(name, recon(k, plain)) for name, k in flawed.items()]

    # Slices of one coil, which are wrongly named as coils.
    slice_ = simulate("--mask full --coils 1")
    slices = np.stack([slice_, slice_.T * np.exp(0.4j * kx)])
    rolled = np.roll(simulate("--mask lines --accel 4"), (20, 12), (1, 2))
    return panels + [
        Panel("slices overlaid", recon(slices, "--axes coil,y,x")),
        Panel("false structure", recon(rolled)),
    ]


def trajectory_artefacts() -> list[Panel]:
    spokes = simulate("--mask spokes --accel 3 --coils 4")
    points = load("k_traj.npy").real
    by_spoke = points.reshape(-1, 2 * SIZE, 2)
    late = by_spoke - 2 * (by_spoke[:, 1:2] - by_spoke[:, :1]) * [0.3, 1]
    wrong = {"radial streaks": late.reshape(-1, 2), "wrong scale": points / 4}
    flags = f"--traj t.npy --traj-units fov --size {SIZE}"
    panels = []
    for name, trajectory in wrong.items():
        np.save("t.npy", trajectory)
        image = recon(spokes, flags)
        white = 0.6 * float(np.percentile(abs(image), 99))
        panels.append(Panel(name, image, white))
    return panels


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        draw_tutorial()
        panels = sampling_artefacts() + acquisition_artefacts()
        draw("artefacts", panels + trajectory_artefacts(), SIZE)
