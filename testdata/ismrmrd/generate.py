"""Writes small ISMRMRD files as scanners and converters do, quirks included.

    /usr/bin/python3 generate.py DIR

Beside its raw data a file has the answer. truth is (repetition, slice, contrast, coil, y, x):
the coil images, summed directly from each sample's frequency in cycles per millimetre.
corners has the patient coordinates of the first voxel, and of the last along x, y and slice.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import h5py
import numpy as np

NOISE, CALIBRATION, BOTH, REVERSED, NAVIGATOR, PHASE_CORRECTION, LAST = (1 << (bit - 1) for bit in range(19, 26))
COILS = 2
COUNTERS = "kspace_encode_step_1 kspace_encode_step_2 average slice contrast phase repetition set segment".split()
HEAD = np.dtype(
    [("version", "u2"), ("flags", "u8"), ("measurement_uid", "u4"), ("scan_counter", "u4"), ("acquisition_time_stamp", "u4")]
    + [("physiology_time_stamp", "u4", 3), ("number_of_samples", "u2"), ("available_channels", "u2"), ("active_channels", "u2")]
    + [("channel_mask", "u8", 16), ("discard_pre", "u2"), ("discard_post", "u2"), ("center_sample", "u2")]
    + [("encoding_space_ref", "u2"), ("trajectory_dimensions", "u2"), ("sample_time_us", "f4")]
    + [(name, "f4", 3) for name in ("position", "read_dir", "phase_dir", "slice_dir", "patient_table_position")]
    + [("idx", [(name, "u2") for name in COUNTERS] + [("user", "u2", 8)]), ("user_int", "i4", 8), ("user_float", "f4", 8)]
)
RECORD = np.dtype([("head", HEAD), ("traj", h5py.vlen_dtype("f4")), ("data", h5py.vlen_dtype("f4"))])
DIRECTIONS = np.array([[2, 2, 1], [-2, 1, 2], [1, -2, 2]]) / 3
POSITION = np.array([10.0, -20.0, 30.0])

Size = tuple[int, int, int]
Millimetres = tuple[float, float, float]
rng = np.random.default_rng(1)


def gaussian(*shape: int) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype("c8")


def space(name: str, matrix: Size, fov: Millimetres) -> str:
    xyz = "<x>{}</x><y>{}</y><z>{}</z>".format
    return f"<{name}><matrixSize>{xyz(*matrix)}</matrixSize><fieldOfView_mm>{xyz(*fov)}</fieldOfView_mm></{name}>"


@dataclass
class Scan:
    """An experiment, and the header that describes it. The image is the reconstruction matrix."""

    encoded: Size = (16, 6, 1)
    fov: Millimetres = (160, 48, 5)
    recon: Size = (8, 6, 1)
    recon_fov: Millimetres = (80, 48, 5)
    centre: tuple[int, int] = (3, 0)
    trajectory: str = "cartesian"
    mode: str = ""
    more_encodings: str = ""
    records: list[np.ndarray] = field(default_factory=list)
    images: dict[tuple[int, int, int], np.ndarray] = field(default_factory=dict)
    positions: dict[int, np.ndarray] = field(default_factory=dict)

    def add(self, data: np.ndarray, y: int = 0, z: int = 0, traj: Iterable[float] = (), **fields: object) -> None:
        record = np.zeros((), RECORD)
        record["traj"][()], record["data"][()] = np.ravel(traj).astype("f4"), data.astype("c8").ravel().view("f4")
        head = record["head"]
        head["read_dir"], head["phase_dir"], head["slice_dir"] = DIRECTIONS
        defaults = {"number_of_samples": data.shape[1], "active_channels": len(data), "center_sample": data.shape[1] // 2}
        defaults |= {"sample_time_us": 5, "position": POSITION, COUNTERS[0]: y, COUNTERS[1]: z}
        for name, value in (defaults | fields).items():
            (head["idx"] if name in COUNTERS else head)[name] = value
        self.records.append(record)

    def measure(self, ys: Iterable[int], zs: Iterable[int] = (0,), kx: range = range(-8, 8), to: tuple[int, int, int] = (0, 0, 0),
                position: np.ndarray = POSITION) -> Iterator[tuple[np.ndarray, int, int]]:
        """Yields random readouts, and adds them to the true image of a repetition, slice and contrast."""
        pixel = np.divide(self.recon_fov, self.recon)
        grid = np.round(self.fov / pixel).prod()
        z, y, x = np.meshgrid(*[(np.arange(n) - n // 2) * p for n, p in zip(self.recon, pixel)][::-1], indexing="ij")
        image = self.images.setdefault(to, np.zeros((COILS, *x.shape), complex))
        self.positions[to[1]] = position
        for step2, step1 in product(zs, ys):
            data = gaussian(COILS, len(kx))
            for k, values in zip(kx, data.T):
                cycles = k * x / self.fov[0] + (step1 - self.centre[0]) * y / self.fov[1] + (step2 - self.centre[1]) * z / self.fov[2]
                image += np.multiply.outer(values, np.exp(2j * np.pi * cycles)) / np.sqrt(grid)
            yield data, step1, step2

    def fill(self, ys: Iterable[int] = range(6), zs: Iterable[int] = (0,), kx: range = range(-8, 8), to: tuple[int, int, int] = (0, 0, 0),
             position: np.ndarray = POSITION, **fields: object) -> "Scan":
        for data, y, z in self.measure(ys, zs, kx, to, position):
            self.add(data, y, z, position=position, **({"center_sample": -kx[0]} | fields))
        return self

    def encoding(self) -> str:
        limits = "".join(f"<kspace_encoding_step_{i}><center>{c}</center></kspace_encoding_step_{i}>" for i, c in enumerate(self.centre, 1))
        return (
            f"<encoding>{space('encodedSpace', self.encoded, self.fov)}{space('reconSpace', self.recon, self.recon_fov)}"
            f"<encodingLimits>{limits}</encodingLimits><trajectory>{self.trajectory}</trajectory>"
            f"<parallelImaging><calibrationMode>{self.mode}</calibrationMode></parallelImaging></encoding>"
        )

    def save(self, path: Path) -> None:
        xml = (
            '<?xml version="1.0" encoding="ISO-8859-1"?><ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD">'
            f"<subjectInformation><patientName>Phantôme</patientName></subjectInformation>{self.encoding()}{self.more_encodings}</ismrmrdHeader>"
        )
        with h5py.File(path, "w", libver="latest") as f:
            f["dataset/xml"] = np.array([xml.encode("latin-1")])
            f["dataset/data"] = np.stack(self.records)
            if self.images:
                f["truth"], f["corners"] = self.answer()

    def answer(self) -> tuple[np.ndarray, np.ndarray]:
        counts = np.max(list(self.images), 0) + 1
        truth = np.reshape([self.images[key] for key in sorted(self.images)], (*counts, COILS, *self.images[0, 0, 0].shape[1:]))
        size = np.array(truth.shape[:-4:-1])
        steps = DIRECTIONS * np.divide(self.recon_fov, self.recon)[:, None]
        first = self.positions[0] - size // 2 @ steps
        x, y, z = first + (size - 1)[:, None] * steps
        if size[2] > 1:
            return np.moveaxis(truth[:, 0], -1, 1).astype("c8"), np.array([first, y, z, x])
        return truth[..., 0, :, :].astype("c8"), np.array([first, x, y, first + self.positions[counts[1] - 1] - self.positions[0]])


cases: dict[str, Callable[[], Scan]] = {}


def case(make: Callable[[], Scan]) -> None:
    cases[make.__name__.replace("_", "-")] = make


def restated(scan: Scan, **header: object) -> Scan:
    """Gives a scan a header that is wrong about it."""
    vars(scan).update(header)
    return scan


@case
def scanner() -> Scan:
    """Partial Fourier, averages, bipolar readouts with discarded ends, and what is not for imaging."""
    s = Scan(encoded=(16, 9, 1), fov=(160, 72, 5), centre=(3, 0))
    for _ in range(4):
        s.add(gaussian(COILS, 128), flags=NOISE, sample_time_us=20)
    s.add(gaussian(COILS, 16), 3, flags=NAVIGATOR)
    s.add(gaussian(COILS, 16), 3, flags=PHASE_CORRECTION | REVERSED)
    for data, y, _ in s.measure(range(7)):
        error = gaussian(*data.shape)
        for average, values in enumerate([data + error, data - error]):
            values = np.pad(values[:, :: -1 if y % 2 else 1], [(0, 0), (2, 1)], constant_values=99)
            s.add(values, y, average=average, discard_pre=2, discard_post=1, center_sample=10, flags=REVERSED * (y % 2))
    s.add(gaussian(COILS, 4), flags=LAST)
    return s


@case
def asymmetric_echo() -> Scan:
    s = Scan()
    for data, y, _ in s.measure(range(6), kx=range(-3, 8)):
        if y % 2:
            s.add(data[:, ::-1], y, center_sample=7, flags=REVERSED)
        else:
            s.add(data, y, center_sample=3)
    return s


@case
def stack() -> Scan:
    """Slices numbered as they were excited, contrasts with their own lines, repetitions and sets."""
    s = Scan(encoded=(4, 3, 1), fov=(40, 24, 5), recon=(4, 3, 1), recon_fov=(40, 24, 5), centre=(1, 0))
    for frame, (counter, place), contrast in product(range(4), enumerate([0, 2, 1]), range(2)):
        s.fill([1, 2 * contrast], kx=range(-2, 2), to=(frame, place, contrast), position=POSITION + 7 * place * DIRECTIONS[2],
               repetition=frame // 2, set=frame % 2, slice=counter, contrast=contrast + 1)
    return s


@case
def separate_calibration() -> Scan:
    s = Scan(mode="separate")
    for y in range(3):
        s.add(np.full((COILS, 8), y + 1), y, flags=CALIBRATION)
    return s.fill([1, 3, 5]).fill([1, 3, 5], to=(1, 0, 0), repetition=1)


@case
def uneven_stack() -> Scan:
    s = Scan()
    for counter, place in enumerate([0, 5, 20]):
        s.add(gaussian(COILS, 16), 3, slice=counter, position=POSITION + place * DIRECTIONS[2])
    return s


@case
def reference_encoding() -> Scan:
    """A reference scan with an encoding of its own, for two slabs of a volume."""
    header = {"encoded": (16, 6, 2), "fov": (160, 48, 8), "recon": (8, 6, 2), "recon_fov": (80, 48, 8), "centre": (3, 1)}
    s = Scan(**header, more_encodings=Scan(**header).encoding())
    for slab, z in product(range(2), range(2)):
        s.add(np.eye(1, 16, 8).repeat(COILS, 0) * 4 * (slab + 1), 3, z, slice=slab, encoding_space_ref=1, flags=CALIBRATION)
        s.add(np.eye(1, 16, 8).repeat(COILS, 0) * 4j * (slab + 1), 2, z, slice=slab)
    return s


@case
def second_encoding() -> Scan:
    s = Scan(more_encodings=Scan(fov=(99, 99, 5)).encoding())
    s.add(gaussian(COILS, 16), 3, encoding_space_ref=1)
    return s.fill()


@case
def integer_zero() -> Scan:
    s = Scan(recon=(16, 6, 1), recon_fov=(160, 48, 5))
    s.add(np.zeros((COILS, 16)), 5)
    return s.fill([2, 3])


@case
def volume() -> Scan:
    s = Scan(encoded=(16, 5, 4), fov=(160, 40, 12), recon=(8, 5, 3), recon_fov=(80, 40, 9), centre=(2, 1))
    s.add(gaussian(COILS, 512), flags=NOISE)
    return s.fill([0, 2, 3], range(3), kx=range(-4, 8))


def radial(units: float | np.ndarray, third: float | None = None, **header: object) -> Scan:
    s = Scan(**({"encoded": (16, 8, 1), "fov": (160, 80, 5), "recon": (8, 8, 1), "recon_fov": (80, 80, 5), "trajectory": "radial"} | header))
    for spoke in range(4):
        k = np.outer(np.arange(-8, 8) / 16, [np.cos(spoke * np.pi / 4), np.sin(spoke * np.pi / 4)]) * units
        if third is not None:
            k = np.column_stack([k, np.linspace(third, 1, 16)])
        s.add(np.add.outer([0, 100j], np.arange(16) + 16 * spoke), spoke, traj=k, trajectory_dimensions=k.shape[1], discard_post=1)
    return s


def with_readout(scan: Scan, coils: int = COILS, **fields: object) -> Scan:
    scan.add(gaussian(coils, 16), **fields)
    return scan


cases |= {
    "finer": lambda: Scan(recon=(16, 9, 1), recon_fov=(80, 36, 5)).fill(),
    "coarser": lambda: with_readout(Scan(recon=(8, 3, 1)).fill([2, 3, 4])),
    "embedded-calibration": lambda: Scan(mode="embedded").fill([1, 5]).fill([2, 4], flags=CALIBRATION).fill([3], flags=CALIBRATION | BOTH),
    "unstated-oversampling": lambda: restated(Scan().fill(), encoded=(8, 6, 1), fov=(80, 48, 5)),
    "removed-oversampling": lambda: restated(Scan(fov=(80, 48, 5)).fill(kx=range(-4, 4)), fov=(160, 48, 5)),
    "unset-centres": lambda: restated(Scan().fill(center_sample=0), centre=(0, 0)),
    "radial-cycles": lambda: radial(np.array([16, 8])),
    "radial-normalised": lambda: radial(1, third=0),
    "radial-radians": lambda: radial(2 * np.pi),
    "radial-per-metre": lambda: radial(100),
    "refused-units": lambda: radial(7777),
    "refused-kooshball": lambda: radial(1, third=-1),
    "refused-coils": lambda: with_readout(with_readout(Scan()), coils=3),
    "refused-count": lambda: with_readout(Scan(), number_of_samples=12),
    "refused-lines": lambda: with_readout(with_readout(Scan()), y=40),
    "refused-vast": lambda: with_readout(Scan(encoded=(16000, 16000, 1), recon=(8000, 16000, 1))),
}

if __name__ == "__main__":
    for name, make in cases.items():
        make().save(Path(sys.argv[1]) / f"{name}.h5")
