import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

import jointmri
from jointmri._messages import reword

HASTY = {"max_iter": 1, "tol": 1e-12}


def test_a_warning_is_a_python_warning(scan):
    with pytest.warns(jointmri.ScanWarning) as caught:
        result = jointmri.recon(scan.kspace, **HASTY)
    assert [w.message for w in caught] == result.warnings
    assert caught[0].filename == __file__
    first = pickle.loads(pickle.dumps(result)).warnings[0]
    assert first.code == "not-converged"
    assert first.message == result.summary["warnings"][0]["message"]
    with pytest.raises(jointmri.Error, match="strict=True .*\nwarning: "):
        jointmri.recon(scan.kspace, strict=True, **HASTY)


@pytest.mark.parametrize("keywords, kind, message", [
    ({"strength": -1}, ValueError, '"-1" for strength=: it must be positive'),
    ({"axes": "y,x"}, ValueError, 'axes="y,x" names 2 axes'),
    ({"size": (8, 9)}, ValueError, r"size=\(8, 9\) goes with traj="),
    ({"method": "best"}, ValueError, "mmv-ias"),
    ({"samples": 9}, ValueError, "without std=True or report=$"),
    ({"mask": np.ones((5, 7))}, jointmri.Error, ": mask: its shape, 5×7"),
    ({"maps": "a --b.npy"}, jointmri.Error, "a --b.npy: no such file"),
    ({"maps": True}, TypeError, "maps must be an array or a path"),
    ({"mask": ["a"]}, TypeError, "mask must hold numbers"),
    ({"std": 50}, TypeError, "std must be True or False"),
    ({"phase": np.ones(3)}, TypeError, "phase must be True or False"),
    ({"real": "no"}, TypeError, "real must be True or False"),
    ({"traj": np.ma.masked_equal([1, 2], 1)}, ValueError, "masked"),
])
def test_a_mistake_is_worded_for_python(scan, keywords, kind, message):
    with pytest.raises(kind, match=message) as caught:
        jointmri.recon(scan.kspace, **keywords)
    text = str(caught.value).replace("a --b.npy", "")
    assert "--" not in text and ".npy" not in text


def test_bad_data_is_an_error(scan):
    with pytest.raises(jointmri.Error, match="^kspace: this is an image.*$"):
        jointmri.recon(scan.truth)
    with pytest.raises(jointmri.Error, match="NaN"):
        jointmri.recon(scan.kspace * np.nan)
    with pytest.raises(jointmri.Error):
        jointmri.recon(np.zeros((4, 0, 8), complex))


@pytest.mark.parametrize("text, worded", [
    ("give --axes slice,y,x, or echo", 'give axes="slice,y,x", or echo'),
    ("--axes overrides that", "axes= overrides that"),
    ("try --model coils.", 'try model="coils".'),
    ("(--denoise does)", "(denoise=True does)"),
    ("--strength 0.5 or --max-iter N", "strength=0.5 or max_iter="),
    ("--traj-units 1/m needs --fov MM", 'traj_units="1/m" needs fov='),
    ("--size DxHxW", "size=(D, H, W)"),
    ("--calibration sense", "calibration= sense"),
    ("scan--1 --var A1", "scan--1 var= A1"),
])
def test_flags_become_keywords(text, worded):
    assert reword(text, {}) == worded


INTERRUPTED = """
import os, signal, sys, threading, jointmri

def interrupt_soon(event, _):
    if event == "subprocess.Popen":
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt_soon)
jointmri.recon("k.npy", std=True, samples=10**7, threads=1, output="x.npy")
"""


def test_an_interrupt_of_python_alone_ends_the_run(scan, scratch):
    np.save("k.npy", scan.kspace)
    python = subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED], stderr=subprocess.PIPE, text=True,
        env=dict(os.environ, TMPDIR=str(scratch)), start_new_session=True,
    )
    try:
        assert "KeyboardInterrupt" in python.communicate(timeout=30)[1]
    finally:
        # Nothing of its process group is left to kill.
        with pytest.raises(ProcessLookupError):
            os.killpg(python.pid, signal.SIGKILL)
    assert sorted(os.listdir()) == ["k.npy", "scratch"]
