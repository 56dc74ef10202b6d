"""Times vigil's entropy features and IRASA beside the Python libraries, on the same trials and cores."""

import argparse
import csv
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import h5py
import numpy as np
from features import Array, entropy_features, oscillatory

RATE = 256


def entropies(trials: Array) -> Array:
    return np.array([[entropy_features(row, RATE) for row in trial] for trial in trials]).reshape(len(trials), -1)


def irasa(trials: Array) -> Array:
    """Many trials in one call, which is YASA at its fastest."""
    return oscillatory(trials.reshape(-1, trials.shape[2]), RATE).reshape(len(trials), -1)


def timed(work: Callable[[], object], rounds: int) -> float:
    seconds = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vigil", default="build/vigil")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    options = parser.parse_args()
    print(f"random trials of 19 x 1024, {options.threads} cores each; vigil's time is the whole command's\n")
    print("| features | trials | vigil, s | Python, s | ratio | largest difference |\n|---|---|---|---|---|---|")
    for name, peer, count, model in [
        ("68 a channel", entropies, 32, ["--model", "svm-rfe"]),
        ("IRASA", irasa, 720, ["--model", "npls", "--set", "power=linear"]),
    ]:
        x = np.random.default_rng(0).normal(0, 10, (count, 19, 1024)).astype("f4")
        parts = np.array_split(x.astype("f8"), max(options.threads, count // 16))
        peer(parts[0][:1])  # compiles before the clock starts, and before the workers fork
        with tempfile.TemporaryDirectory() as folder, Pool(options.threads) as pool:
            trials, table = Path(folder, "trials.h5"), Path(folder, "features.csv")
            with h5py.File(trials, "w") as file:
                file["x"], file["y"], file.attrs["sfreq"] = x, np.arange(count) % 2, RATE
            command = [options.vigil, "features", trials, "-o", table, "--threads", str(options.threads), *model]
            ours = timed(partial(subprocess.run, command, check=True, capture_output=True), options.rounds)
            theirs = timed(partial(pool.map, peer, parts), options.rounds)
            wanted = peer(parts[0][:2])
            with table.open() as file:
                got = np.array([row[5:] for row in list(csv.reader(file))[1 : 1 + len(wanted)]], "f8")
        gap = np.max(np.abs(got - wanted) / np.maximum(1, np.abs(wanted)))
        print(f"| {name} | {count} | {ours:.2f} | {theirs:.1f} | {theirs / ours:.1f}x | {gap:.0e} |")


if __name__ == "__main__":
    main()
