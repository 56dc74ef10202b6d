"""The Python package, on the program that was built."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pytest
from helpers import PROGRAM, ROOT, SITES, assert_close, noise, read
from sklearn.model_selection import cross_val_score

os.environ["VIGIL"] = PROGRAM
import vigil

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def loud_and_quiet():
    y = np.array(["rest", "fatigue"] * 24)
    x = 10 * noise(48, 10, 32)
    x[y == "fatigue", 3:6] *= 4
    return x, y


def test_project_cross_validate_and_explain(simulated):
    x, y, names, subjects = (read(simulated / "scalp.h5", key) for key in ("x", "y", "channels", "subject"))
    epochs = mne.EpochsArray(x.astype("f8") * 1e-6, mne.create_info(names, 256, "eeg"), verbose="error")
    regions = vigil.project(epochs, mesh=642)
    assert_close(regions.x, read(simulated / "regions.h5", "x"), 1e-5)
    run = vigil.cross_validate(regions, y, subjects, folds=2, epochs=1, widths=[4, 4, 4, 8, 4, 4, 8, 8])
    assert np.mean(run.probabilities.argmax(1) == y) == pytest.approx(run.results["accuracy_pooled"])
    explanation = vigil.explain(run, 1, draws=2, trials=4)
    assert explanation.values.shape == (4, 80, 32)
    assert sorted(explanation.ranking) == sorted(regions.channels)
    with pytest.raises(vigil.VigilError, match="more folds than subjects"):
        vigil.cross_validate(regions, y, subjects, folds=7)


@pytest.mark.parametrize("as_epochs", [False, True])
def test_the_classifier_inside_scikit_learn(as_epochs):
    x, y = loud_and_quiet()
    data = mne.EpochsArray(x * 1e-6, mne.create_info(SITES, 64, "eeg"), verbose="error") if as_epochs else x
    assert cross_val_score(vigil.VigilClassifier("bandpower", sfreq=64), data, y, cv=3, error_score="raise").min() > 0.9


def test_ctrl_c_stops_the_command_too():
    script = """import signal, numpy, vigil
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start with it ignored
vigil.cross_validate(numpy.random.rand(64, 9, 16), [0, 1] * 32, epochs=10**6, patience=0, output='run')"""
    with subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": str(ROOT / "python")},
        stderr=subprocess.PIPE,
        text=True,
    ) as running:
        while running.poll() is None and not Path("run/fold-01").exists():
            time.sleep(0.01)
        child = int(subprocess.check_output(["pgrep", "-P", str(running.pid)]))
        running.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in running.communicate(timeout=60)[1]
    assert not Path(f"/proc/{child}").exists()
