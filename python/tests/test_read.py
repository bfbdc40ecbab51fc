import dataclasses
import shutil

import h5py
import numpy as np
import pytest
from conftest import TESTDATA, make_scan

import jointmri


@pytest.mark.parametrize(
    "name", ["bart.cfl", "scipy.mat", "octave.h5", "coils-last.npy"]
)
def test_every_format_gives_numpys_order(name):
    kspace = jointmri.read(TESTDATA / "arrays" / name)
    assert kspace.dtype == np.complex64
    assert np.array_equal(kspace, np.load(TESTDATA / "arrays" / "plain.npy"))


def test_a_volume_names_its_axes():
    kspace = make_scan(10, 20, 12).kspace
    np.savez("k.npz", first=kspace.T, second=kspace)
    scan = jointmri.read_scan("k.npz", var="first", axes="x,y,z,coil")
    assert scan.axes == ("coil", "x", "y", "z")
    assert np.array_equal(scan.kspace, kspace.transpose(0, 3, 2, 1))
    series = jointmri.read_scan("k.npz:second", axes="coil,time,y,x")
    assert series.axes == ("time", "coil", "y", "x")


@pytest.mark.filterwarnings("ignore::jointmri.ScanWarning")
@pytest.mark.parametrize("name, axes", [
    ("ismrmrd/stack.h5", "repetition,slice,echo,coil,y,x"),
    ("ismrmrd/radial-radians.h5", "coil,sample"),
    ("ismrmrd/separate-calibration.h5", "repetition,coil,y,x"),
    ("fastmri/single-coil.h5", "slice,coil,y,x"),
])
def test_a_scan_gives_the_image_of_its_file(name, axes):
    scan = jointmri.read_scan(TESTDATA / name)
    assert ",".join(scan.axes) == axes
    assert not any("kspace" in note for note in scan.notes)
    assert (scan.calibration is not None) == ("calibration" in name)
    options = {"model": "coils", "method": "ls", "as_is": True}
    want = jointmri.recon(TESTDATA / name, **options).image
    doubled = dataclasses.replace(scan, kspace=2 * scan.kspace)
    got = jointmri.recon(doubled, **options).image / 2
    assert got.shape == want.shape
    assert np.allclose(got, want, atol=1e-4 * abs(want).max())


def test_a_readers_warning_is_issued():
    # One readout of a slice far beyond the others is a sign of damage.
    shutil.copyfile(TESTDATA / "ismrmrd" / "stack.h5", "stray.h5")
    with h5py.File("stray.h5", "r+") as file:
        readouts = file["dataset/data"]
        last = readouts[-1:]
        last["head"]["idx"]["slice"] = 300
        readouts[-1:] = last
    with pytest.warns(jointmri.ScanWarning, match=r"\[acquisition\]") as seen:
        jointmri.read("stray.h5")
    assert seen[0].filename == __file__
    with pytest.raises(jointmri.Error, match="missing.h5: no such file"):
        jointmri.read("missing.h5")
