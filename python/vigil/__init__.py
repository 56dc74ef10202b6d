"""vigil from Python. Each call runs the `vigil` command on temporary files, so Ctrl-C stops it.

Trials are arrays [trial, channel, sample] in microvolts, or MNE Epochs. Further keyword arguments are the
command's options: `recipe="robust"` is `--recipe robust`, and `no_align=True` is `--no-align`.
"""

from typing import TYPE_CHECKING, Any

from vigil._command import VigilError
from vigil._study import Explanation, Run, cross_validate, explain, project
from vigil._trials import Trials

if TYPE_CHECKING:
    from vigil._classifier import VigilClassifier

__all__ = ["Explanation", "Run", "Trials", "VigilClassifier", "VigilError", "cross_validate", "explain", "project"]


def __getattr__(name: str) -> Any:
    """Only the classifier needs scikit-learn."""
    if name != "VigilClassifier":
        raise AttributeError(name)
    from vigil._classifier import VigilClassifier

    return VigilClassifier
