"""Writes tests/data/methods.h5: small random inputs, and what other people's libraries make of them."""

import sys

import EntropyHub
import h5py
import mne
import numpy as np
import pywt
from factor_analyzer import Rotator
from features import Array, entropy_features, oscillatory
from scipy import signal, stats
from scipy.spatial.distance import cdist, pdist
from sklearn import cluster, decomposition, metrics
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFE
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC
from tensorly.decomposition import non_negative_parafac_hals, partial_tucker
from tensorly.regression import CP_PLSR

Values = dict[str, object]
random = np.random.default_rng(0)


def stored(x: Array) -> Array:
    """What single precision holds, as trial files do."""
    return x.astype("f4").astype("f8")


def signals() -> Values:
    """Two channels of 2 s at 125 Hz: no power of two, so every padding is used."""
    x = stored(signal.lfilter([4], [1, -0.8], random.normal(size=(2, 250))) + 6 * np.sin(np.arange(250) / 2) + 3)
    edges = np.round(np.array([0.08, 0.14, 0.22, 0.3, 0.4, 0.55, 0.8]) * 125 + 1e-9).astype(int)
    packets = []
    for node in pywt.WaveletPacket(np.pad(x[0], (0, 6), "symmetric"), "db6", "periodization", 7).get_level(7, "freq")[
        :15
    ]:
        alone = pywt.WaveletPacket(None, "db6", "periodization", 7)
        alone[node.path] = node.data
        packets.append(np.add.reduceat(alone.reconstruct(update=False), edges)[:6] / np.diff(edges))
    frequencies, density = signal.periodogram(x, 125, "hann")
    areas = []
    for low, high in [(0.1, 3.5), (4, 7.5), (8, 12), (13, 35)]:
        p = density[:, (frequencies >= low) & (frequencies <= high)]
        areas += [np.log10(p.sum(1).mean() / 2), stats.entropy(p, axis=1).mean() / np.log(p.shape[1])]
    z = stats.zscore(x[0])
    return {
        "x": x,
        "entropy": [entropy_features(row, 125, lambda z: EntropyHub.FuzzEn(z, r=(0.2, 2.0))[0][-1]) for row in x],
        "templates": [
            [EntropyHub.SampEn(z, m, r=0.3)[0][-1], EntropyHub.FuzzEn(z, m, r=(0.3, 2.0))[0][-1]] for m in (1, 3)
        ],
        "irasa": oscillatory(x, 125),
        "packets": packets,
        "areas": areas,
    }


def in_three(x: Array) -> Array:
    return (stats.zscore(x) >= -0.5).astype(float) + (stats.zscore(x) > 0.5)


def bits(a: Array, b: Array) -> float:
    return float(metrics.mutual_info_score(a.astype(int), b.astype(int)) / np.log(2))


def mrmr(states: Array, y: Array) -> list[int]:
    chosen: list[int] = []
    while len(chosen) < 5:
        gains = [bits(s, y) - np.mean([bits(s, states[k]) for k in chosen] or [0]) for s in states]
        chosen.append(max((j for j in range(len(states)) if j not in chosen), key=lambda j: gains[j]))
    return chosen


def classifiers() -> Values:
    """60 training rows and 30 to test, in unequal classes. `two` is the first class against the others."""
    y = random.choice(3, 90, p=[0.45, 0.35, 0.2])
    x = random.normal(size=(90, 12)) + random.normal(size=(3, 12))[y] * 0.7
    train, test, y, two = x[:60], x[60:], y[:60], (y[:60] > 0).astype(int)
    machines = [
        SVC(kernel="linear", C=0.5, tol=1e-8, class_weight=weight).fit(train, two) for weight in (None, "balanced")
    ]
    kernel_pca = decomposition.KernelPCA(kernel="rbf", gamma=0.05).fit(train)
    lifted, lifted_test = kernel_pca.transform(train), kernel_pca.transform(test)
    groups = [train[y == c] for c in range(3)]
    pairs = [(a, b) for i, a in enumerate(groups) for b in groups[:i]]
    return {
        "train": train,
        "test": test,
        "y": y,
        "lda": LinearDiscriminantAnalysis(solver="lsqr").fit(train, y).predict_proba(test),
        "bayes": GaussianNB(priors=[1 / 3] * 3).fit(train, y).predict_proba(test),
        "forest": RandomForestClassifier(4000, random_state=0).fit(train, y).predict_proba(test),
        "svm": [np.append(machine.coef_, machine.intercept_) for machine in machines],
        "ranks": RFE(SVC(kernel="linear", C=0.5), n_features_to_select=1).fit(train, two).ranking_,
        "pls": PLSRegression(3, scale=False, tol=1e-24, max_iter=9999).fit(train, np.eye(3)[y]).transform(test),
        "kernel_pls": PLSRegression(3, scale=False, tol=1e-24, max_iter=9999)
        .fit(lifted, np.eye(3)[y])
        .transform(lifted_test),
        "indices": [
            metrics.davies_bouldin_score(train, y),
            min(cdist(a, b).min() for a, b in pairs) / max(pdist(group).max() for group in groups),
            np.mean([((a.mean(0) - b.mean(0)) ** 2).sum() / (a.var(0) + b.var(0)).sum() for a, b in pairs]),
            np.mean([bits(states, y) for states in in_three(train).T]),
        ],
        "mrmr": mrmr(in_three(train).T, y),
    }


def tensors() -> Values:
    y = np.arange(30) % 2
    x = random.normal(size=(30, 4, 6)) + y[:, None, None] * np.outer(random.normal(size=4), random.normal(size=6))
    x -= x.mean(0)
    npls = CP_PLSR(3, tol=1e-14, n_iter_max=1000).fit(x, y.astype(float))
    factors = [random.uniform(size=(size, 2)) ** 3 for size in (30, 4, 6)]
    positive = np.einsum("ia,ja,ka->ijk", *factors) + random.uniform(0, 0.01, (30, 4, 6))
    parafac = non_negative_parafac_hals(positive, 2, n_iter_max=5000, tol=1e-14, random_state=0)[1]
    cube = np.einsum(
        "ijkl,j,k,l->ijkl", random.normal(size=(20, 3, 4, 3)), [3, 2, 0.2], [3, 2, 1.5, 0.1], [4, 0.3, 0.2]
    )
    cube = np.einsum("ijkl,ja,kb,lc->iabc", cube, *[stats.ortho_group.rvs(n, random_state=n) for n in (3, 4, 3)])
    cube -= cube.mean(0)
    (core, bases), _ = partial_tucker(cube, [2, 3, 1], [1, 2, 3], tol=1e-14)
    return {
        "x": x.reshape(30, -1),
        "npls_scores": npls.transform(x),
        "npls_maps": npls.X_factors[1].T,
        "npls_spectra": npls.X_factors[2].T,
        "positive": positive.reshape(30, -1),
        "parafac": [np.outer(parafac[1][:, atom], parafac[2][:, atom]).ravel() for atom in range(2)],
        "cube": cube.reshape(20, -1),
        "mpca": np.einsum("iabc,ja,kb,lc->ijkl", core, *bases).reshape(20, -1),
    }


def rotations() -> Values:
    bumps = np.exp(-(((np.arange(24) - np.array([[6], [11], [17]])) / 3) ** 2))
    x = random.normal(size=(40, 3)) @ [[3, 1, 0], [0, 2, 0.5], [0, 0, 1.5]] @ bumps + random.normal(0, 0.05, (40, 24))
    pca = decomposition.PCA(3).fit(x)
    loadings = (
        Rotator("promax", tol=1e-14, max_iter=9999).fit_transform(pca.components_.T * pca.explained_variance_**0.5).T
    )
    y = np.arange(12) % 2
    epochs = random.normal(size=(2, 5, 5))[y] @ random.normal(size=(12, 5, 40))
    epochs -= epochs.mean(2, keepdims=True)
    return {
        "x": x,
        "promax": loadings[np.argsort(-(loadings**2).sum(1))],
        "covariances": [np.cov(np.hstack(list(epochs[y == c]))).ravel() for c in range(2)],
        "csp": mne.decoding.CSP(4, component_order="alternate").fit(epochs, y).filters_[:4],
    }


def statistics() -> Values:
    x = random.normal(size=14)
    y = np.round(x + random.normal(0.5, 1, 14))
    p = random.uniform(size=14) ** 3
    line, paired = stats.linregress(x, y), stats.ttest_rel(y, x)
    return {
        "x": [x, y, p],
        "found": [
            line.rvalue,
            line.pvalue,
            line.slope,
            line.intercept,
            *stats.spearmanr(x, y),
            *paired,
            np.median(x),
            np.median(x[:13]),
            stats.chisquare([11, 3]).pvalue,
        ],
        "fdr": stats.false_discovery_control(p),
        "clusters": cluster.KMeans(2, n_init=20, random_state=0).fit_predict(x[:, None]),
    }


def main() -> None:
    mne.set_log_level("error")
    with h5py.File(sys.argv[1], "w") as file:
        for group in (signals, classifiers, tensors, rotations, statistics):
            for name, values in group().items():
                file[f"{group.__name__}/{name}"] = np.atleast_2d(np.array(values, "f8"))


if __name__ == "__main__":
    main()
