"""Projection, cross-validation and explanation."""

import csv
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from vigil import _command
from vigil._trials import Trials, as_trials, read_projected, write


@dataclass
class Run:
    """`results` is results.json, and `probabilities` is [trial, class]. report.html is in `folder`."""

    folder: Path
    results: dict[str, Any] = field(repr=False)
    probabilities: NDArray[np.float64] = field(repr=False)
    accuracy: float
    verdict: str
    _trials: Trials = field(repr=False)
    _scratch: object = field(repr=False)  # a temporary folder lasts as long as this


@dataclass
class Explanation:
    """`values` is [explained trial, row, sample], and `trials` says which those are. `ranking` is best first."""

    values: NDArray[np.float32] = field(repr=False)
    trials: NDArray[np.int32] = field(repr=False)
    rows: list[str] = field(repr=False)
    ranking: list[str]
    summary: dict[str, Any]


def read_probabilities(path: Path) -> NDArray[np.float64]:
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return np.array([[float(row[i]) for i, name in enumerate(header) if name.startswith("p_")] for row in rows])


def project(data: Any, channels: Sequence[str] | None = None, sfreq: float | None = None, **options: Any) -> Trials:
    """Scalp trials to the 80 regions."""
    scalp = as_trials(data, channels=channels, sfreq=sfreq)
    with TemporaryDirectory() as scratch:
        output = Path(scratch, "sources.h5")
        _command.run("project", write(scalp, Path(scratch, "trials.h5")), output=output, **options)
        return read_projected(output, scalp)


def cross_validate(
    data: Any,
    y: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Run:
    """Without `output`, the run folder is temporary."""
    trials = as_trials(data, y, subjects, channels, sfreq)
    scratch = None if output else TemporaryDirectory()
    folder = Path(scratch.name if scratch else output or "").absolute()
    with TemporaryDirectory() as inputs:
        _command.run("cv", write(trials, Path(inputs, "trials.h5")), output=folder, **options)
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    return Run(
        folder,
        results,
        read_probabilities(folder / "predictions.csv"),
        results["accuracy_mean"],
        results["verdict"],
        trials,
        scratch,
    )


def explain(run: Run, class_name: object = None, **options: Any) -> Explanation:
    """GradientSHAP for the probability of one class, by default the first. The run's report gains its figures."""
    with TemporaryDirectory() as inputs:
        options |= {
            "class": None if class_name is None else str(class_name),
            "data": write(run._trials, Path(inputs, "trials.h5")),
        }
        _command.run("explain", run.folder, **options)
    with h5py.File(run.folder / "shap.h5") as file:
        rows = list(file["channels"].asstr())
        order = np.argsort(-file["mean_abs"][()].mean(1), kind="stable")
        run.results["shap"] = json.loads(file.attrs["summary"])
        return Explanation(file["values"][()], file["trial"][()], rows, [rows[i] for i in order], run.results["shap"])
