#!/usr/bin/python3
"""Writes one small k-space as NumPy, SciPy, h5py, Octave and BART save it.

Run it in this folder. It needs python3-{numpy,scipy,h5py}, octave and bart.
Files named real-* hold the real part alone.
"""

import os
import subprocess

import h5py
import numpy as np
import scipy.io


def kspace() -> np.ndarray:
    """Returns (coil, y, x) small integers, so that every type holds them exactly."""
    i = np.arange(3 * 16 * 18).reshape(3, 16, 18)
    sign = 1 - 2 * (np.indices(i.shape).sum(0) % 2)
    return (sign * (i + 1) + 1j * (i % 7 - 3)).astype(np.complex64)


def records(k: np.ndarray, dtype: list[tuple[str, str]], real: str, imag: str) -> np.ndarray:
    out = np.empty(k.shape, dtype)
    out[real], out[imag] = k.real, k.imag
    return out


def write_numpy(k: np.ndarray) -> None:
    np.save("plain.npy", k)
    np.save("fortran.npy", np.asfortranarray(k))
    np.save("big-endian.npy", k.astype(">c8"))
    np.save("big-endian-double-fortran.npy", np.asfortranarray(k.astype(">c16")))
    np.save("coils-last.npy", np.ascontiguousarray(k.transpose(1, 2, 0)))
    np.save("singletons.npy", k[None, :, None, :, :, None])
    np.save("parts-half.npy", np.stack([k.real, k.imag], -1).astype("f2"))
    np.save("records-int16.npy", records(k, [("real", "<i2"), ("imag", "<i2")], "real", "imag"))
    np.save("records-swapped.npy", records(k, [("im", ">f4"), ("re", ">f4")], "re", "im"))
    np.save("real-double.npy", k.real.astype("f8"))
    np.save("real-int64-big-endian.npy", k.real.astype(">i8"))
    with open("version3.npy", "wb") as file:
        np.lib.format.write_array(file, k, version=(3, 0))
    np.savez("stored.npz", k)
    np.savez_compressed(
        "compressed.npz", scan=k, mask=np.ones(k.shape[1:], bool), te=4.5,
        title="knee", settings=np.array({"a": 1}, object),
    )


def write_others(k: np.ndarray) -> None:
    matlab = k.transpose(1, 2, 0)
    scipy.io.savemat("scipy.mat", {"scan": matlab, "fov": [220, 220]})
    with h5py.File("h5py.h5", "w") as file:
        file.create_dataset("group/scan", data=k, chunks=(1, 5, 7), compression="gzip")
    with h5py.File("fastmri.h5", "w") as file:
        file["kspace"] = k[None]
    script = """load scipy.mat; scan = double(scan); save_header_format_string('# Created by Octave');
        save -v7 octave.mat scan; save -hdf5 octave.h5 scan"""
    subprocess.run(["octave-cli", "--eval", script], check=True)
    # This is what BART's writecfl does with a (y, x, 1, coil) array.
    with open("seed.hdr", "w") as file:
        file.write("# Dimensions\n16 18 1 3\n")
    matlab.ravel("F").tofile("seed.cfl")
    subprocess.run(["bart", "copy", "seed", "bart"], check=True)
    subprocess.run(["bart", "reshape", "7", "1", "16", "18", "seed", "bart-dims12"], check=True)
    os.remove("seed.hdr")
    os.remove("seed.cfl")


if __name__ == "__main__":
    write_numpy(kspace())
    write_others(kspace())
