"""Times `vigil import` and `vigil project` beside MNE, in turns, on the EDF files of a manifest."""

import argparse
import csv
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np

ROOT = Path(__file__).parents[2]
TEMPLATE = ROOT / "sloreta/template"


def table(path: Path, separator: str) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=separator))


def vigil(*words: object) -> None:
    subprocess.run([ROOT / "build/vigil", *map(str, words)], check=True, capture_output=True)


def mne_import(manifest: Path, channels: list[str], output: Path) -> None:
    trials = []
    for row in table(manifest, ","):
        raw = mne.io.read_raw_edf(manifest.parent / row["file"], include=channels, preload=True)
        raw.filter(1, 40).resample(256, method="polyphase")
        trials.append(mne.make_fixed_length_epochs(raw, 4).get_data().astype("f4"))
    np.save(output, np.concatenate(trials))


def mne_projection(trials: Path, count: int) -> Callable[[], object]:
    """The documented route: source estimates, then a series for each region. The head is a sphere, since
    only the sizes matter here, and making it and the inverse operator is not timed."""
    with h5py.File(trials) as file:
        x, names = file["x"][:count] * 1e-6, [name.split()[-1] for name in file["channels"].asstr()]
    epochs = mne.EpochsArray(x, mne.create_info(names, 256, "eeg"))
    epochs.set_montage("standard_1005").set_eeg_reference(projection=True)
    rows = [list(row.values()) for row in table(TEMPLATE / "sources_5mm.tsv", "\t")]
    points, regions = np.array([row[:3] for row in rows], float) / 1e3, np.array([row[3] for row in rows])
    space = mne.setup_volume_source_space(pos={"rr": points, "nn": np.tile([0, 0, 1.0], (len(points), 1))})
    forward = mne.make_forward_solution(epochs.info, None, space, mne.make_sphere_model((0, -0.018, 0.005), 0.12))
    inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, mne.make_ad_hoc_cov(epochs.info), depth=None)
    regions = regions[forward["src"][0]["vertno"]]
    members = [np.flatnonzero(regions == region) for region in np.unique(regions)]

    def project() -> list[Any]:
        estimates = mne.minimum_norm.apply_inverse_epochs(epochs, inverse, 1 / 9, "sLORETA", return_generator=True)
        return [[estimate.data[sources].mean(0) for sources in members] for estimate in estimates]

    return project


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def report(task: str, ours: Callable[[], object], theirs: Callable[[], object], scale: float = 1) -> None:
    turns = [(seconds(ours), scale * seconds(theirs)) for _ in range(3)]
    a, b = (statistics.median(times) for times in zip(*turns, strict=True))
    print(f"{task}: vigil {a:.2f} s, MNE {b:.2f} s, {b / a:.1f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--trials", type=int, default=40, help="that MNE projects; its time is scaled to all")
    options = parser.parse_args()
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        trials, sources = Path(folder, "trials.h5"), Path(folder, "sources.h5")
        importing = ["import", options.manifest, "-o", trials, "--rate", 256, "--band", 1, 40, "--epoch", 4]
        vigil(*importing)
        vigil("project", trials, "-o", sources)  # fills the head's cache
        with h5py.File(trials) as file:
            channels, count = list(file["channels"].asstr()), len(file["x"])
        stored = mne.io.read_raw_edf(options.manifest.parent / table(options.manifest, ",")[0]["file"]).ch_names
        channels = [name for name in stored if name in channels or name.split()[-1] in channels]
        report("import", lambda: vigil(*importing), lambda: mne_import(options.manifest, channels, Path(folder, "x")))
        sample = min(options.trials, count)
        projection = mne_projection(trials, sample)
        report(f"project {count} trials", lambda: vigil("project", trials, "-o", sources), projection, count / sample)


if __name__ == "__main__":
    main()
