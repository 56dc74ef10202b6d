"""The features of the published methods, from the Python libraries that compute them."""

from collections.abc import Callable
from typing import TypeAlias

import antropy
import numpy as np
import pywt
import yasa
from numpy.typing import NDArray
from scipy import signal, stats
from scipy.spatial.distance import pdist

Array: TypeAlias = NDArray[np.float64]
BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def fuzzy_entropy(z: Array) -> float:
    """Through SciPy's pairwise distances, which is far faster than EntropyHub."""

    def likeness(length: int) -> float:
        templates = np.lib.stride_tricks.sliding_window_view(z, length)[: len(z) - 2]
        distances = pdist(templates - templates.mean(1, keepdims=True), "chebyshev")
        return float(np.exp(distances * distances / -0.2).sum())

    return float(np.log(likeness(2) / likeness(3)))


def spectral_features(x: Array, rate: float) -> list[float]:
    frequencies, density = signal.periodogram(x, rate, "hamming")
    powers, moments = [], []
    for low, high in BANDS:
        inside = (frequencies >= low) & (frequencies < high)
        f, p = frequencies[inside], density[inside]
        mean = np.average(f, weights=p)
        powers.append(p.sum() * frequencies[1])
        moments += [mean, np.average((f - mean) ** 2, weights=p), p.var(ddof=1)]
    _, t, a, b, g = powers
    return [*powers, sum(powers), (a + t) / (b + g), t / b, (a + t) / b, a / b, (a + t) / (a + b), *moments]


def irregularity(x: Array, fuzzy: Callable[[Array], float]) -> list[float]:
    padded = np.pad(x, (0, -len(x) % 32), "symmetric")
    energies = np.array([c @ c for c in pywt.wavedec(padded, "db3", "periodization", 5)])
    squares = ((energies / energies.sum()) ** 2).sum()
    spectrum = np.fft.fft(x)
    regular = np.fft.ifft(spectrum * (abs(spectrum) ** 2 > np.mean(abs(spectrum) ** 2))).real
    return [
        stats.entropy(energies, base=2),
        -np.log2(squares),
        1 - squares,
        antropy.sample_entropy(x),
        fuzzy((x - x.mean()) / x.std()),
        antropy.perm_entropy(x, normalize=True),
        ((x - regular) ** 2).sum() / (x @ x),
    ]


def entropy_features(x: Array, rate: float, fuzzy: Callable[[Array], float] = fuzzy_entropy) -> list[float]:
    """One channel's 68, in vigil's order."""
    x = x - x.mean()
    spectrum, frequencies = np.fft.rfft(x), np.fft.rfftfreq(len(x), 1 / rate)
    bands = [np.fft.irfft(spectrum * (frequencies >= low) * (frequencies < high), len(x)) for low, high in BANDS]
    return spectral_features(x, rate) + [value for band in [*bands, x] for value in irregularity(band, fuzzy)]


def oscillatory(x: Array, rate: float) -> Array:
    """[row, frequency] from 5 to 20 Hz."""
    window = min(x.shape[1] // 2 / rate, 2)
    welch = {"average": "mean", "window": "hann"}
    found = yasa.irasa(x, sf=rate, band=(5, 20), win_sec=window, return_fit=False, welch_kwargs=welch, verbose="error")
    return np.asarray(found[2])
