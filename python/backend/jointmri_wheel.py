"""Builds the wheel: the Python package, and the Go binary as its script.

pip calls build_wheel (PEP 517), or build_editable for -e (PEP 660).
scripts/release.sh has a binary already:

    python3 jointmri_wheel.py BINARY OS/ARCH VERSION FOLDER
"""

from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
REPOSITORY = PROJECT.parent

METADATA = """\
Metadata-Version: 2.1
Name: jointmri
Version: {version}
Summary: Reconstruct undersampled multi-coil MRI, with nothing to tune
License: MIT
Classifier: Topic :: Scientific/Engineering :: Image Processing
Classifier: Typing :: Typed
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Description-Content-Type: text/markdown

"""

# The binary is static, so any Linux will do. Go 1.26 needs macOS 12.
LINUX = "manylinux2014_{0}.manylinux_2_17_{0}.musllinux_1_1_{0}"
PLATFORMS = {
    "linux/amd64": LINUX.format("x86_64"),
    "linux/arm64": LINUX.format("aarch64"),
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class UnsupportedOperation(Exception):
    """What PEP 517 has a backend raise for a hook that it cannot serve."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the source is the whole repository")


def build_wheel(
    wheel_directory: str,
    config_settings: object = None,
    metadata_directory: str | None = None,
) -> str:
    return build(Path(wheel_directory), editable=False)


def build_editable(
    wheel_directory: str,
    config_settings: object = None,
    metadata_directory: str | None = None,
) -> str:
    return build(Path(wheel_directory), editable=True)


def build(into: Path, editable: bool) -> str:
    """Compile the binary for this machine, and pack it."""
    go = shutil.which("go")
    if go is None or not (REPOSITORY / "go.mod").is_file():
        sys.exit(
            "jointmri: building from source needs Go on the PATH, and the "
            "whole repository. A release's wheel needs neither."
        )
    release = describe_checkout()
    env = dict(os.environ, CGO_ENABLED="0", GOOS="", GOARCH="")
    platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [go, "build", "-trimpath", "-o", folder + os.sep, "-ldflags",
             f"-s -w -X main.release={release}", "./cmd/jointmri"],
            cwd=REPOSITORY, env=env, check=True,
        )
        [binary] = Path(folder).iterdir()
        return pack(binary, platform, release, into, editable)


def describe_checkout() -> str:
    try:
        return subprocess.run(
            ["git", "describe", "--tags", "--always", "--dirty"],
            cwd=REPOSITORY, capture_output=True, text=True, check=True,
        ).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "devel"


def package_version(release: str) -> str:
    """Word a release's name as PEP 440 wants: v1.2-3-gabc is 1.2+3.gabc."""
    public, rest = "0", release.lower()
    found = re.fullmatch(
        r"v?(\d+(?:\.\d+)+|(?<=v)\d+)"
        r"(?:[-.]?(a|b|rc)(?:lpha|eta)?[-.]?(\d+))?([-+_.].*)?",
        rest,
    )
    if found:
        numbers, stage, count, rest = found.groups("")
        public = ".".join(str(int(n)) for n in numbers.split("."))
        public += stage and f"{stage}{int(count)}"
    local = ".".join(
        str(int(part)) if part.isdigit() else part
        for part in re.findall(r"[a-z0-9]+", rest)
    )
    return f"{public}+{local}" if local else public


def pack(
    binary: Path, platform: str, release: str, folder: Path,
    editable: bool = False,
) -> str:
    """Write the wheel into the folder, and return its name.

    An editable wheel points to the Python source in place of holding it.
    """
    version = package_version(release)
    stem = f"jointmri-{version}"
    script = f"{stem}.data/scripts/{binary.name}"
    record = f"{stem}.dist-info/RECORD"
    package = PROJECT / "src" / "jointmri"
    files = {
        f"jointmri/{path.name}": path.read_bytes()
        for path in [*sorted(package.glob("*.py")), package / "py.typed"]
    }
    if editable:
        files = {"jointmri.pth": os.fsencode(package.parent) + b"\n"}
    files[script] = binary.read_bytes()
    files[f"{stem}.dist-info/LICENSE"] = (REPOSITORY / "LICENSE").read_bytes()
    files[f"{stem}.dist-info/METADATA"] = (
        METADATA.format(version=version).encode()
        + (PROJECT / "README.md").read_bytes()
    )
    files[f"{stem}.dist-info/WHEEL"] = (
        "Wheel-Version: 1.0\nGenerator: jointmri\nRoot-Is-Purelib: false\n"
        + "".join(f"Tag: py3-none-{tag}\n" for tag in platform.split("."))
    ).encode()
    rows = [f"{n},sha256={digest(b)},{len(b)}\n" for n, b in files.items()]
    files[record] = "".join([*rows, f"{record},,\n"]).encode()

    wheel = f"{stem}-py3-none-{platform}.whl"
    with zipfile.ZipFile(folder / wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            mode = 0o755 if name == script else 0o644
            entry.external_attr = (stat.S_IFREG | mode) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel


def digest(content: bytes) -> str:
    encoded = base64.urlsafe_b64encode(hashlib.sha256(content).digest())
    return encoded.decode().rstrip("=")


def main(binary: str, target: str, release: str, folder: str) -> None:
    if target not in PLATFORMS:
        print(f"no wheel for {target}: it has no tag", file=sys.stderr)
        return
    print(pack(Path(binary), PLATFORMS[target], release, Path(folder)))


if __name__ == "__main__":
    main(*sys.argv[1:])
