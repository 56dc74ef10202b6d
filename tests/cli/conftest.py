"""The command as its users run it, checked against MNE, SciPy and scikit-learn."""

import os
from pathlib import Path

import pytest
from helpers import ROOT, vigil


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("VIGIL_TEST_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("set VIGIL_TEST_DATA to the public test data")
    return folder


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A few short simulated trials, on the scalp and in regions."""
    folder = tmp_path_factory.mktemp("simulated")
    vigil("simulate -o", folder / "scalp.h5", "--subjects 6 --trials 8 --seconds 0.125 --mesh 642")
    vigil("project", folder / "scalp.h5", "-o", folder / "regions.h5", "--mesh 642")
    return folder
