"""Arrays and MNE Epochs to and from trial files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass
class Trials:
    """x is [trial, channel, sample]. `about` carries a projection from `project` to the models."""

    x: NDArray[np.float32]
    y: NDArray[Any] | None = None
    subjects: NDArray[Any] | None = None
    channels: Sequence[str] | None = None
    sfreq: float | None = None
    about: dict[str, Any] = field(default_factory=dict, repr=False)


def from_epochs(epochs: Any) -> Trials:
    """Its good EEG channels, from volts, with the events' names as labels."""
    picks = [
        i
        for i, kind in enumerate(epochs.get_channel_types())
        if kind == "eeg" and epochs.ch_names[i] not in epochs.info["bads"]
    ]
    if not picks:
        raise ValueError("the Epochs have no good channel of type 'eeg'")
    x = (epochs.get_data(picks) * 1e6).astype("f4")
    names = {code: name for name, code in epochs.event_id.items()}
    known = epochs.metadata is not None and "subject" in epochs.metadata
    return Trials(
        x,
        np.array([names[code] for code in epochs.events[:, 2]]),
        epochs.metadata["subject"].to_numpy() if known else None,
        [epochs.ch_names[i] for i in picks],
        epochs.info["sfreq"],
        {"@unit": "uV"},
    )


def as_trials(
    data: Any,
    y: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
) -> Trials:
    if isinstance(data, list) and data and hasattr(data[0], "get_data"):  # as scikit-learn splits Epochs
        parts = [from_epochs(each) for each in data]
        data = Trials(
            np.concatenate([part.x for part in parts]), None, None, parts[0].channels, parts[0].sfreq, parts[0].about
        )
    if not isinstance(data, Trials):
        data = from_epochs(data) if hasattr(data, "get_data") else Trials(np.asarray(data, "f4"))
    trials = Trials(
        data.x,
        data.y if y is None else np.asarray(y),
        data.subjects if subjects is None else np.asarray(subjects),
        data.channels if channels is None else list(channels),
        sfreq or data.sfreq,
        data.about,
    )
    if trials.x.ndim != 3:
        raise ValueError(f"trials must be [trial, channel, sample], not of shape {trials.x.shape}")
    for name, values, axis in (("y", trials.y, 0), ("subjects", trials.subjects, 0), ("channels", trials.channels, 1)):
        if values is not None and np.shape(values) != (trials.x.shape[axis],):
            raise ValueError(
                f"{name} has shape {np.shape(values)}, and the trials {trials.x.shape} need ({trials.x.shape[axis]},)"
            )
    return trials


def write(trials: Trials, path: Path) -> Path:
    """Classes are in the order of numpy.unique."""
    texts = {"subject": trials.subjects, "channels": trials.channels}
    with h5py.File(path, "w") as file:
        file["x"] = np.asarray(trials.x, "f4")
        if trials.y is not None:
            texts["classes"], file["y"] = np.unique(trials.y, return_inverse=True)
        for name, values in texts.items():
            if values is not None:
                file[name] = [str(value) for value in values]
        if trials.sfreq:
            file.attrs["sfreq"] = float(trials.sfreq)
        for name, value in trials.about.items():
            (file.attrs if name.startswith("@") else file)[name.removeprefix("@")] = value
    return path


def read_projected(path: Path, scalp: Trials) -> Trials:
    with h5py.File(path) as file:
        about = {f"@{name}": file.attrs[name] for name in ("unit", "space", "steps")}
        about |= {f"projection/{name}": values[()] for name, values in file["projection"].items()}
        return Trials(file["x"][()], scalp.y, scalp.subjects, list(file["channels"].asstr()), scalp.sfreq, about)
