"""Progress, the report's call, and a temporary folder that is full."""

import html
import re
import resource
import tempfile
from pathlib import Path

import numpy as np
import pytest

import jointmri


def test_a_function_is_told_the_progress(scan, capfd):
    seen = []
    result = jointmri.recon(scan.kspace, progress=lambda *p: seen.append(p))
    assert {"calibrate", "solve"} <= {stage for stage, _, _ in seen}
    assert all(0 <= done <= total for _, done, total in seen)
    assert np.array_equal(result, jointmri.recon(scan.kspace))
    assert capfd.readouterr().err == ""


def test_a_bar_is_drawn_and_erased(scan, capfd):
    jointmri.recon(scan.kspace, progress=True)
    assert re.search(r"(?s)solve +\[.*\r +\r$", capfd.readouterr().err)
    with pytest.raises(TypeError, match="progress"):
        jointmri.recon(scan.kspace, progress="yes")


def test_what_progress_raises_ends_the_run(scan):
    with pytest.raises(ZeroDivisionError):
        jointmri.recon(
            scan.kspace, progress=lambda *_: 1 / 0, std=True, samples=10**7
        )


def test_an_error_is_not_mixed_with_progress(scan):
    with pytest.raises(jointmri.Error) as caught:
        jointmri.recon(
            scan.kspace[0], save_maps=True, model="auto", progress=print
        )
    assert not re.search("progress|jointmri: ", str(caught.value))


def test_the_call_in_a_report_repeats_the_run(scan):
    first = jointmri.recon(
        scan.full, mask=scan.mask, crop=(40, 32), strength=np.float32(2),
        report=Path("it's <b>.html"),
    )
    page = Path("it's <b>.html").read_text()
    call = html.unescape(re.search("<pre>(.*)</pre>", page)[1])
    names = {"jointmri": jointmri, "kspace": scan.full, "mask": scan.mask}
    assert np.array_equal(eval(call, names), first)


@pytest.mark.parametrize("from_file", [False, True])
def test_a_full_temporary_folder_is_named(scan, scratch, from_file):
    np.save("k.npy", scan.kspace)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, before[1]))
    try:
        with pytest.raises(jointmri.Error) as caught:
            jointmri.recon("k.npy" if from_file else scan.kspace)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert f"folder {scratch} cannot take" in str(caught.value)


def test_a_missing_temporary_folder_is_named(scan, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "nowhere")
    with pytest.raises(jointmri.Error, match="nowhere.*TMPDIR"):
        jointmri.recon(scan.kspace)
