"""Any of vigil's models as a scikit-learn classifier."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from vigil import _command
from vigil._study import read_probabilities
from vigil._trials import as_trials, write


class VigilClassifier(ClassifierMixin, BaseEstimator):
    """X is [trial, channel, sample] or Epochs. `options` are further ones of `vigil train`.

    scikit-learn does not tell a classifier whose trials it is given, so the robust recipe aligns nobody here;
    `cross_validate` does.
    """

    def __init__(
        self,
        model: str = "cnn-bilstm",
        recipe: str = "thesis",
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        epochs: int | None = None,
        learning_rate: float | None = None,
        seed: int = 1,
        device: str = "auto",
        threads: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.model = model
        self.recipe = recipe
        self.sfreq = sfreq
        self.channels = channels
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.seed = seed
        self.device = device
        self.threads = threads
        self.options = options

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> "VigilClassifier":
        """`groups` are subjects, of whom early stopping then sets some aside whole."""
        trials = as_trials(X, y, groups, self.channels, self.sfreq)
        options = {
            name: value for name, value in self.get_params().items() if name not in ("sfreq", "channels", "options")
        }
        with TemporaryDirectory() as scratch:
            output = Path(scratch, "model.h5")
            _command.run(
                "train",
                write(trials, Path(scratch, "trials.h5")),
                output=output,
                no_align=True,
                **options | (self.options or {}),
            )
            self.model_file_ = output.read_bytes()
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        trials = replace(as_trials(X, channels=self.channels, sfreq=self.sfreq), y=None)
        with TemporaryDirectory() as scratch:
            model, output = Path(scratch, "model.h5"), Path(scratch, "out.csv")
            model.write_bytes(self.model_file_)
            _command.run(
                "predict",
                model,
                write(trials, Path(scratch, "trials.h5")),
                output=output,
                device=self.device,
                threads=self.threads,
            )
            return read_probabilities(output)

    def predict(self, X: Any) -> NDArray[Any]:
        return np.asarray(self.classes_[self.predict_proba(X).argmax(1)])
