"""Writes HDF5 files with h5py, each beside a .json of what h5py reads back from it.

    /usr/bin/python3 generate.py DIR            the small files that are kept here
    /usr/bin/python3 generate.py DIR --large    files with deep indexes and random layouts
"""

import json
import sys
import zlib
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import DTypeLike

rng = np.random.default_rng(1)
Shape = tuple[int, ...]


def values(shape: Shape, dtype: DTypeLike = "<c8") -> np.ndarray:
    out = np.zeros(shape, dtype)
    if out.dtype.names:
        for name in out.dtype.names:
            out[name] = values(shape, out.dtype[name])
    elif out.dtype.kind in "iu":
        limits = np.iinfo(out.dtype)
        out[...] = rng.integers(limits.min, limits.max, shape, out.dtype.newbyteorder("="))
    else:
        out[...] = rng.integers(-40, 40, shape) / 8
        if out.dtype.kind == "c":
            out.imag = rng.integers(-40, 40, shape) / 8
    return out


def create(group: h5py.Group, name: str, data: np.ndarray, settings: h5py.h5p.PropDCID) -> None:
    """Creates a dataset with settings that only the low-level interface offers."""
    settings.set_obj_track_times(False)
    space = h5py.h5s.create_simple(data.shape)
    dataset = h5py.h5d.create(group.id, name.encode(), h5py.h5t.py_create(data.dtype), space, settings)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, data)


def settings() -> h5py.h5p.PropDCID:
    return h5py.h5p.create(h5py.h5p.DATASET_CREATE)


def types(f: h5py.File) -> None:
    for code in "i1 u1 <i2 >i2 >u2 <i4 >u4 <i8 <u8 <f2 >f2 <f4 >f4 <f8 >f8 <c8 >c8 <c16 >c16".split():
        f[code.replace("<", "little-").replace(">", "big-")] = values((2, 3), code)
    f["half-extremes"] = np.array([6e-8, -3e-5, 65504, np.inf], "f2")
    f["bool"] = values((7,), "i1") > 0
    f["matlab"] = values((2, 3), [("real", "<f8"), ("imag", "<f8")])
    f["swapped"] = values((2, 3), [("imag", "<f4"), ("real", "<f4")])
    f["integer-pairs"] = values((2, 3), [("r", "<i2"), ("i", "<i2")])
    f["named-type"] = np.dtype("<c8")
    f.create_dataset("of-named-type", data=values((4,)), dtype=f["named-type"])
    f["empty"] = np.zeros((0, 3), "f4")
    f["null"] = h5py.Empty("f4")
    f["scalar"] = 2.5
    f["text"] = ["one", "", "trois é"]
    f["fixed-text"] = np.array([b"ab", b"cde"])
    record = np.dtype([("id", ">u2"), ("at", "<f4", (3,)), ("samples", h5py.vlen_dtype("<f4"))])
    f["records"] = np.array([(i, [i, 2, 3], np.arange(3 * i, dtype="f4")) for i in range(3)], record)


def layouts(f: h5py.File) -> None:
    shape, chunks = (3, 5, 7), (2, 2, 4)
    maxima = {"fixed": None, "roomy": (4, 9, 12), "grows": (None, 5, 7), "grows-inner": (5, None, 9), "grows-twice": (None, 5, None)}
    for name, maxshape in maxima.items():
        f.create_dataset(name, data=values(shape, "i2"), chunks=chunks, maxshape=maxshape)
        f.create_dataset(name + "-gzip", data=values(shape, "f2"), chunks=chunks, maxshape=maxshape, compression="gzip")
    f.create_dataset("single", data=values(shape), chunks=shape)
    f.create_dataset("single-filtered", data=values(shape), chunks=shape, compression="gzip", shuffle=True, fletcher32=True)
    f.create_dataset("checksummed", data=values(shape, "u1"), chunks=(3, 5, 3), fletcher32=True)
    f.create_dataset("lzf", data=np.tile(values((20,), "f4"), 9), chunks=(100,), compression="lzf")
    f.create_dataset("lzf-skipped", data=values((40,), "u1"), chunks=(20,), compression="lzf")
    f.create_dataset("unwritten", shape, "f4", fillvalue=3)
    f.create_dataset("unwritten-chunks", shape, "c8", chunks=chunks)
    f.create_dataset("holes", shape, "i2", chunks=chunks, fillvalue=-2)[2, 1:3] = 9
    f.create_dataset("shrunk", data=values(shape, "i2"), chunks=chunks).resize((2, 3, 5))
    compact, implicit, checked_first = settings(), settings(), settings()
    compact.set_layout(h5py.h5d.COMPACT)
    create(f, "compact", values((2, 3)), compact)
    implicit.set_chunk(chunks)
    implicit.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    create(f, "implicit", values(shape, "i2"), implicit)
    checked_first.set_chunk(shape)
    checked_first.set_fletcher32()
    checked_first.set_shuffle()
    checked_first.set_deflate(1)
    create(f, "checksum-first", values(shape), checked_first)


def groups(f: h5py.File, count: int = 12) -> None:
    f["a/b/c"] = values((3,))
    f["a/b/up"] = f["a"]
    f["soft"] = h5py.SoftLink("/a/b/c")
    f["a/relative"] = h5py.SoftLink("b/c")
    f["dangling"] = h5py.SoftLink("/nowhere")
    f["loop"] = h5py.SoftLink("/loop")
    for name, ordered in ("many", False), ("ordered", True):
        group = f.create_group(name, track_order=ordered)
        for i in range(count):
            group[f"member-{i}" + "x" * (i % 7 * count // 100)] = f["a/b/c"]
            group.attrs[f"number-{i}"] = np.full(1 + count // 100, i / 2)
        group.attrs["text"] = "variable é"
        group.attrs["fixed"] = np.bytes_("double")
        group.attrs["huge"] = np.bytes_("h" * 5000)
    f["named-type"] = np.dtype(">i2")
    f.attrs.create("typed", [1, -2], dtype=f["named-type"])


def refused(f: h5py.File) -> None:
    f.create_dataset("scale-offset", data=values((8,), "i2"), scaleoffset=0)
    f.create_dataset("zstd", (8,), "f4", compression=32015, allow_unknown_filter=True)
    f.create_dataset("external", (8,), "f4", external=[("elsewhere.bin", 0, 32)])
    f["long-double"] = np.ones(2, np.longdouble)
    f["link"] = h5py.ExternalLink("elsewhere.h5", "/data")
    virtual = h5py.VirtualLayout((8,), "f4")
    virtual[:] = h5py.VirtualSource("elsewhere.h5", "data", (8,))
    f.create_virtual_dataset("virtual", virtual)
    f.create_dataset("vast", (1 << 15, 1 << 15), "c8", chunks=(64, 64))


def deep_indexes(f: h5py.File) -> None:
    """Enough chunks for paged arrays and for B-trees of several levels."""
    if f.libver[0] != "earliest":  # data blocks have pages from about the 131,000th chunk on
        extensible = f.create_dataset("extensible", (138000,), "i2", chunks=(1,), maxshape=(None,))
        for start in 0, 130000, 136500:
            extensible[start : start + 1500] = values((1500,), "i2")
    f.create_dataset("fixed", data=values((3000,), "i2"), chunks=(1,), compression="gzip")
    f.create_dataset("tree", data=values((100, 100), "i2"), chunks=(1, 1), maxshape=(None, None))
    f.create_dataset("sparse", (5000,), "i4", chunks=(1,), fillvalue=-1)[[5, 3100, 4999]] = 7
    f.create_dataset("automatic", data=values((5, 4, 160, 92)), compression="gzip", shuffle=True)
    f.create_dataset("large-chunk", data=values((3, 300, 400), "c16"), chunks=(2, 300, 400))
    f["contiguous"] = values((3, 300, 400), "c16")


def random_layouts(f: h5py.File) -> None:
    for i in range(150):
        shape = tuple(rng.integers(1, 9, rng.integers(1, 6)))
        f.create_dataset(
            str(i),
            data=values(shape, rng.choice(["c8", "c16", ">f4", "i2"])),
            chunks=tuple(int(rng.choice([n, rng.integers(1, n + 1)])) for n in shape),
            maxshape=tuple(rng.choice([n, n, n + 5, None]) for n in shape),
            compression=rng.choice([None, "gzip", "lzf"]),
            shuffle=rng.random() < 0.3,
            fletcher32=rng.random() < 0.3,
        )


def describe(path: Path) -> None:
    """Records the shape of each numeric array, and a checksum of its values as complex64."""
    found: dict[str, dict[str, object]] = {}
    with h5py.File(path) as f:
        for name, dataset in f.items():
            if not isinstance(dataset, h5py.Dataset) or not dataset.shape or dataset.dtype.kind in "OS" or dataset.dtype.hasobject:
                continue
            data = dataset[...]
            if data.dtype.names:
                imaginary, real = sorted(data.dtype.names)
                data = data[real] + 1j * data[imaginary]
            found[name] = {"shape": data.shape, "crc": zlib.crc32(data.astype("<c8").tobytes())}
    path.with_suffix(".json").write_text(json.dumps(found) + "\n")


def write(path: Path, fill: Callable[[h5py.File], None], **options: object) -> Path:
    with h5py.File(path, "w", **options) as f:
        fill(f)
    return path


def many_members(f: h5py.File) -> None:
    groups(f, 3000)


def main() -> None:
    folder, large = Path(sys.argv[1]), "--large" in sys.argv
    for libver in "earliest", "latest":
        for fill in (deep_indexes, random_layouts) if large else (types, layouts):
            describe(write(folder / f"{fill.__name__}-{libver}.h5", fill, libver=libver))
        write(folder / f"groups-{libver}.h5", many_members if large else groups, libver=libver, userblock_size=1024)
    if not large:
        write(folder / "refused.h5", refused)


if __name__ == "__main__":
    main()
