import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import TESTDATA, command, error, make_scan

import jointmri


@pytest.fixture(scope="module")
def plain(scan):
    return jointmri.recon(scan.kspace).image


def test_an_array_gives_its_image(scan):
    result = jointmri.recon(scan.kspace)
    assert error(result.image, scan.truth) < 0.03
    assert result.std is None and result.warnings == []
    assert result.summary["model"] == "sense"
    assert result.summary["outputs"] == []
    assert np.array_equal(abs(np.asarray(result)), abs(result.image))


def test_the_keywords_are_the_flags():
    flags = re.findall(
        r"(?m)^ +(?:-\w, )?--([\w-]+)", command("recon", "--help")
    )
    keywords = set(inspect.signature(jointmri.recon).parameters) - {"kspace"}
    assert {k.replace("_", "-") for k in keywords} == (
        set(flags) - {"json", "quiet", "help"}
    )
    assert keywords <= set(re.findall(r"\w+", jointmri.recon.__doc__))


def test_it_equals_the_command(scan):
    np.save("k.npy", scan.kspace)
    printed = json.loads(command(*"""recon k.npy -o x.npy --std s.npy --json
        --samples 4 --seed 3 --strength 2.5 --crop 40x32 --r -1 --as-is
        --max-iter 3""".split()))
    result = jointmri.recon(
        scan.kspace, std=True, samples=np.int8(4), seed=3, as_is=np.True_,
        strength=np.float32(2.5), crop=np.array([40, 32]), r=-1, max_iter=3,
    )
    assert np.array_equal(result.image, np.load("x.npy"))
    assert np.array_equal(result.std, np.load("s.npy"))
    assert result.summary.keys() == printed.keys()


def spread_out(k):
    wide = np.ones((*k.shape, 3), k.dtype)
    wide[..., 1] = k
    return wide[..., 1]


@pytest.mark.parametrize("disguise", [
    np.asfortranarray,
    spread_out,
    lambda k: k[:, ::-1].copy()[:, ::-1],
    lambda k: k.astype(np.complex128),
    lambda k: k.astype(np.clongdouble),
    lambda k: k.astype(">c8"),
    lambda k: k.astype(object),
    lambda k: k.view([("real", "f4"), ("imag", "f4")]),
    lambda k: np.stack([k.real, k.imag], -1),
    lambda k: np.moveaxis(k, 0, -1),
    lambda k: np.ma.array(np.where(k == 0, np.nan, k), mask=k == 0),
    lambda k: list(np.ma.array(np.where(k == 0, 7, k), mask=k == 0)),
    lambda k: k.tolist(),
])
def test_any_form_of_an_array_gives_the_same_image(scan, plain, disguise):
    assert np.array_equal(jointmri.recon(disguise(scan.kspace)).image, plain)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float16, np.longdouble])
def test_a_mask_broadcasts(scan, plain, dtype):
    for mask in scan.mask, np.broadcast_to(scan.mask, scan.full.shape):
        image = jointmri.recon(scan.full, mask=mask.astype(dtype)).image
        assert np.array_equal(image, plain)


@pytest.mark.parametrize(
    "name", ["-k.npy", "a --mask b.npy", "größe 1.npy", "~/k.npy"]
)
def test_a_path_is_only_a_path(scan, plain, name, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    np.save(Path(name).expanduser(), scan.kspace)
    for path in name, Path(name):
        assert np.array_equal(jointmri.recon(path).image, plain)


def test_further_outputs_are_arrays_or_files(scan):
    result = jointmri.recon(
        scan.kspace, maps=scan.maps, phase=True, save_maps=True, theta=True,
        coil_images=True, std="std.nii", samples=2, report="r.html",
        output=["a.png", Path("b.npy")],
    )
    assert np.allclose(result.phase, np.angle(result.image), atol=1e-5)
    assert error(result.coil_images, abs(scan.maps * scan.truth)) < 0.03
    assert result.maps.shape == scan.maps.shape
    assert result.theta.shape[-2:] == scan.truth.shape
    written = result.summary["outputs"]
    assert sorted(written) == ["a.png", "b.npy", "r.html", "std.nii"]
    assert np.array_equal(np.load("b.npy"), result.image)


def test_a_reference_scan_unfolds(scan):
    even = scan.full.copy()
    even[:, 1::2] = 0
    result = jointmri.recon(even, calibration=scan.full[:, 14:34])
    assert error(result.image, scan.truth) < 0.05


@pytest.mark.parametrize("shape, axes, stack", [
    ((1,), None, (1,)),
    ((2,), None, (2,)),
    ((1,), "scyx", (1,)),
    ((2, 1), ["echo", "slice", "coil", "y", "x"], (2, 1)),
    ((1, 2), "1,time,coil,y,x", (2,)),
])
def test_a_stack_keeps_its_axes(scan, shape, axes, stack):
    kspace = np.broadcast_to(scan.kspace, shape + scan.kspace.shape)
    result = jointmri.recon(kspace, axes=axes, std=True, samples=2, as_is=True)
    assert result.image.shape == result.std.shape == stack + (48, 40)


def test_frames_keep_their_order(scan):
    gains = np.array([1, 2, 4])
    kspace = scan.kspace[:, None] * gains[:, None, None]
    image = jointmri.recon(kspace, axes="coil,time,y,x").image
    assert error(image, gains[:, None, None] * scan.truth) < 0.05


def test_a_volume_keeps_the_order_of_its_axes():
    volume = make_scan(20, 32, 24)
    result = jointmri.recon(volume.kspace, axes="coil,z,y,x")
    assert error(result.image, volume.truth) < 0.1
    turned = jointmri.recon(volume.kspace.T, axes="x,y,z,coil")
    assert error(turned.image, volume.truth.T) < 0.1
    with pytest.raises(jointmri.UsageError, match="axes="):
        jointmri.recon(volume.kspace)


def test_a_trajectory_is_ky_then_kx(scan):
    angles = np.pi * np.arange(48)[:, None] / 48
    radii = np.linspace(-0.5, 0.5, 96, endpoint=False)
    ky, kx = radii * np.sin(angles), radii * np.cos(angles)
    down, across = (
        np.exp(-2j * np.pi * k[..., None] * (np.arange(n) - n // 2))
        for k, n in ((ky, 48), (kx, 40))
    )
    samples = np.einsum(
        "cyx,pny,pnx->cpn", scan.maps * scan.truth, down, across,
        optimize=True,
    ) / np.sqrt(48 * 40)
    for traj, units in [
        (np.stack([48 * ky, 40 * kx], -1), {}),
        (kx + 1j * ky, {"traj_units": "nyquist"}),
        (np.stack([ky, kx]) / 2, {"traj_units": "1/mm", "fov": (96, 80.0)}),
    ]:
        result = jointmri.recon(samples, traj=traj, size=(48, 40), **units)
        assert error(result.image, scan.truth) < 0.12


def test_a_3d_trajectory_is_kz_ky_kx():
    truth = make_scan(12, 20, 16).truth
    directions = np.random.default_rng(0).normal(size=(300, 1, 3))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    traj = directions * np.linspace(-0.5, 0.5, 24, endpoint=False)[:, None]
    z, y, x = (
        np.exp(-2j * np.pi * traj[..., i, None] * (np.arange(n) - n // 2))
        for i, n in enumerate(truth.shape)
    )
    planes = np.einsum("pnzy,pny->pnz", np.tensordot(x, truth, (2, 2)), y)
    samples = (planes * z).sum(-1) / np.sqrt(truth.size)
    result = jointmri.recon(samples, traj=traj * truth.shape, size=truth.shape)
    assert error(result.image, truth) < 0.15


@pytest.mark.filterwarnings("ignore::jointmri.ScanWarning")
def test_a_file_gives_its_metadata_and_affine():
    path = TESTDATA / "ismrmrd" / "stack.h5"
    result = jointmri.recon(path, output=["o.nii", "o.json"])
    assert result.metadata == {"dwell_time_s": 5e-6}
    assert jointmri.read_scan(path).metadata == result.metadata
    assert json.loads(Path("o.json").read_text())["DwellTime"] == 5e-6
    sform = np.fromfile("o.nii", "<f4", 12, offset=280).reshape(3, 4)
    assert np.allclose(result.affine, [*sform, [0, 0, 0, 1]], atol=1e-5)


def test_an_array_has_only_the_voxel_size_that_it_is_given(scan):
    result = jointmri.recon(scan.full, voxel=(3, 0.75, 0.5), output="o.nii")
    assert result.metadata == {} and result.affine is None
    assert list(np.fromfile("o.nii", "<f4", 3, offset=80)) == [0.5, 0.75, 3]


def test_off_resonance_is_corrected(scan):
    # An even field of 100 Hz moves the image by two rows, down or up.
    spacing = 2 / (48 * 100)
    turn = np.exp(-2j * np.pi * 100 * spacing * (np.arange(48)[:, None] - 24))
    for known in (
        {"field_map": np.full((48, 40), 100.0)},
        {"opposed": scan.full / turn},
    ):
        result = jointmri.recon(
            scan.full * turn, echo_spacing=spacing, save_field_map=True,
            **known,
        )
        assert error(result.image, scan.truth) < 0.03
        assert abs(result.field_map[scan.truth > 0] - 100).max() < 2


def test_a_multiband_array_gives_each_slice_its_place():
    y, x = np.mgrid[-1:1:32j, -1:1:32j]
    slices = np.array([x**2 + y**2 < 0.5, abs(x) + abs(y) < 0.6]) * 1.0
    turns = np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None]
    maps = 1 / (x + 1j * y - 1.6 * turns)
    maps /= np.linalg.norm(maps, axis=0)
    images = np.fft.ifftshift(slices[:, None] * maps, (2, 3))
    singles = np.fft.fftshift(np.fft.fft2(images, norm="ortho"), (2, 3))
    shift = np.exp(0.5j * np.pi * np.arange(-16, 16))[:, None]
    result = jointmri.recon(
        singles[0] + shift * singles[1], axes="coil,y,x", multiband=2,
        slice_shift=-0.25, maps=np.array([maps, maps]), as_is=True,
    )
    assert np.linalg.norm(abs(result.image) - slices) < 0.1 * 32


def test_a_complex_image_has_its_phase_unasked(scan):
    result = jointmri.recon(scan.kspace * np.exp(0.7j), maps=scan.maps)
    assert result.phase.shape == scan.truth.shape
    assert abs(np.median(result.phase[scan.truth > 0]) - 0.7) < 0.01
    assert jointmri.recon(scan.full, model="coils").phase is None


def test_combine_sense_gives_a_complex_image(scan):
    result = jointmri.recon(scan.full, combine="sense")
    assert result.summary["combine"] == "sense"
    assert result.phase is not None and error(result.image, scan.truth) < 0.02
