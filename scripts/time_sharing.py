"""Times a study alone and beside a second one, with vigil's own waiting and with OpenMP's usual long spin.

python scripts/time_sharing.py [--rounds 5] [-- OPTION OF vigil cv...]
"""

import argparse
import math
import os
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path

PROGRAM = os.environ.get("VIGIL", str(Path(__file__).resolve().parents[1] / "build/vigil"))
SIMULATION = ["--subjects", "4", "--trials", "40", "--seconds", "1", "--mesh", "642"]
STUDY = ["--recipe", "robust", "--folds", "2", "--epochs", "10", "--device", "cpu"]
WAITING = {"vigil's default": {}, "OpenMP's default": {"GOMP_SPINCOUNT": "300000"}}
GIVEN_UP_AT = 5  # times one study's seconds; two that spin can take a hundred times as long


def seconds_for(studies: int, folder: str, options: list[str], variables: dict[str, str], limit: float | None) -> float:
    """Until the last of them has ended, or infinity past the limit."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("OMP_", "GOMP_"))}
    start = time.perf_counter()
    running = [
        subprocess.Popen(
            [PROGRAM, "cv", "trials.h5", "-o", f"run{i}", "--overwrite", *STUDY, *options],
            cwd=folder,
            env=inherited | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        for i in range(studies)
    ]
    try:
        messages = [study.communicate(timeout=limit)[1] for study in running]
    except subprocess.TimeoutExpired:
        for study in running:
            study.kill()
            study.communicate()
        return math.inf
    if any(study.returncode for study in running):
        raise SystemExit("".join(messages))
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("options", nargs="*")
    given = parser.parse_args()
    times: dict[tuple[str, int], list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [PROGRAM, "simulate", "-o", "trials.h5", *SIMULATION], cwd=folder, check=True, capture_output=True
        )
        for _ in range(given.rounds):  # in turns, so that a change in the machine's load falls on all alike
            for name, variables in WAITING.items():
                alone = seconds_for(1, folder, given.options, variables, None)
                times[name, 1].append(alone)
                times[name, 2].append(seconds_for(2, folder, given.options, variables, GIVEN_UP_AT * alone))
    print("| Waiting | Alone, s | Two together, s | Ratio |\n|---|---|---|---|")
    for name in WAITING:
        alone, together = (statistics.median(times[name, studies]) for studies in (1, 2))
        shared = (
            f"{together:.2f} | {together / alone:.2f}" if math.isfinite(together) else f"given up | over {GIVEN_UP_AT}"
        )
        print(f"| {name} | {alone:.2f} | {shared} |")


if __name__ == "__main__":
    main()
