"""Records what the binary of a release offers: generate.py COMMIT.

It writes COMMIT/flags.txt, COMMIT/json-keys.txt, and a small image in each
format of pictures, with the array that it was made from.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterator

import numpy as np

HERE = Path(__file__).resolve().parent
COMMANDS = "demo recon batch simulate info convert compare".split()
# In the order to run them. $TESTDATA stands for the folder above this one.
RUNS = """\
simulate phantom --size 32 --coils 2 --calib 12 --accel 2 -o k.npy --truth t.nii
simulate phantom --size 32 --coils 2 --mask spokes -o s.npy
simulate phantom --size 16x16x16 --coils 2 --mask full -o v.npy
recon k.npy -o x.npy
recon k.npy --max-iter 1 --tol 1e-12 -o y.npy
recon k.npy --axes slice,y,x -o stack.npy
recon k.npy --axes slice,y,x --max-iter 1 --tol 1e-12 -o stack.npy
recon $TESTDATA/released/alternating.npy -o y.npy
convert k.npy k.mat
info k.mat
info t.nii
info s.npy --traj s_traj.npy
info $TESTDATA/released/alternating.npy
info $TESTDATA/ismrmrd/coarser.h5
compare x.npy t.nii
batch k.npy --out out
batch k.npy --max-iter 1 --tol 1e-12 --out warned
demo
""".splitlines()


def keys(node: Any, prefix: str = "") -> Iterator[str]:
    """List the leaves of an object, and of the first item of each array."""
    if isinstance(node, list) and node:
        node = node[0]
    if isinstance(node, dict):
        for name, value in node.items():
            yield from keys(value, f"{prefix}.{name}".lstrip("."))
    else:
        yield prefix


def flags(usage: str) -> Iterator[str]:
    line = r"(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  "
    for short, long, value in re.findall(line, usage):
        for name in filter(None, (short, long)):
            if long != "--help":
                yield name + ("=" if value else "")


def record(commit: str, work: Path) -> None:
    def run(*words: str) -> str:
        return subprocess.check_output([work / "jointmri", *words], cwd=work, text=True)

    def save(name: str, title: str, lines: list[str]) -> None:
        (HERE / commit / name).write_text("\n".join([f"# {title}", *lines, ""]))

    (HERE / commit).mkdir(exist_ok=True)
    (work / "source").mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=work / "source", check=True)
    subprocess.run("go build -buildvcs=false -o ../jointmri ./cmd/jointmri".split(), cwd=work / "source", check=True)

    # A scan that needs a repair, for the keys of one.
    y, x = np.mgrid[-16:16, -16:16]
    disc = (x * x + y * y < 64).astype("c8")
    np.save(HERE / "alternating.npy", np.fft.fftshift(np.fft.fft2(disc)).astype("c8"))

    save("flags.txt", f"The flags of each command in commit {commit}. Those that end in = take a value.",
         [" ".join([name, *flags(run(name, "--help"))]) for name in COMMANDS])
    lines = []
    for line in RUNS:
        words = [word.replace("$TESTDATA", str(HERE.parent)) for word in line.split()]
        try:
            lines.append(f"{line} | {' '.join(keys(json.loads(run(*words, '--json', '-q'))))}")
        except subprocess.CalledProcessError:
            print(f"{commit} cannot run {line}", file=sys.stderr)
    save("json-keys.txt", f"Commands, in the order to run them, and the keys that each printed in commit {commit}.", lines)

    np.save(work / "image.npy", (1e-6 * np.arange(70).reshape(2, 5, 7)).astype("f4"))
    shutil.rmtree(HERE / commit / "images", ignore_errors=True)
    (HERE / commit / "images").mkdir()
    for extension in "npy", "dcm", "nii":
        run("convert", "image.npy", str(HERE / commit / "images" / f"image.{extension}"), "-q")


with tempfile.TemporaryDirectory() as folder:
    record(sys.argv[1], Path(folder))
