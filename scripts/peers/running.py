"""Runs each contender in a process of its own, and reads its figures."""

import contextlib
import json
import math
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

from tasks import KEYS, MEMORY, NETWORKS, Request, Setting

TITLES = {
    KEYS["train"]: "training, trials/s",
    KEYS["shap"]: "SHAP, draws/s",
    KEYS["infer"]: "inference, trials/s",
    KEYS["latency"]: "one trial, ms",
    MEMORY: "peak memory in training, MB",
}
TASK_OF = {key: task for task, key in KEYS.items()} | {MEMORY: "train"}
Figures = dict[str, float]

# Allowed for loading and building a network, before a challenger's steps are held against it.
SECONDS_TO_BUILD, SECONDS_TO_COMPILE = 25, 150
SECONDS_TO_SETTLE = 0.25  # Intel's OpenMP spins for 0.2 s after its last work


class ContenderError(Exception):
    """Holds the last line that the contender printed."""


def merit(key: str, value: float) -> float:
    return 1 / value if key in (KEYS["latency"], MEMORY) else value


def failure(printed: str, status: int) -> ContenderError:
    print(printed[-2000:], file=sys.stderr)
    return ContenderError((printed.strip().splitlines() or [f"exit status {status}"])[-1])


def output_of(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise failure(done.stderr, done.returncode)
    return done.stdout


def variables_for(setting: Setting) -> dict[str, str]:
    """What a peer reads only as it is loaded."""
    variables = {"OMP_NUM_THREADS": str(setting.threads), "TF_CPP_MIN_LOG_LEVEL": "3"}
    variables["TF_ENABLE_ONEDNN_OPTS"] = str(int(setting.onednn))
    if setting.keep_memory:  # or the peer spends its time in page faults
        variables |= dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"), str(8 << 30))
    return variables


def patience_for(request: Request) -> float | None:
    """Seconds. Only a setting that has a figure to beat is ever cut short."""
    steps = request.seconds + 3 * request.hopeless_seconds()
    if math.isinf(steps):
        return None
    return steps + (SECONDS_TO_COMPILE if request.setting.compiled else SECONDS_TO_BUILD)


class Worker:
    """A running worker.py, which sleeps between requests."""

    def __init__(self, variables: dict[str, str]) -> None:
        self.log = tempfile.TemporaryFile("w+")  # noqa: SIM115  # close() closes it
        self.process = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("worker.py"))],
            env=os.environ | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            text=True,
            start_new_session=True,  # so that its compilers can be ended with it
        )

    def ask(self, request: Request) -> Figures:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        print(json.dumps(asdict(request)), file=self.process.stdin, flush=True)
        patience = patience_for(request)
        if not select.select([self.process.stdout], [], [], patience)[0]:
            raise ContenderError(f"plainly slower: no result in {patience:.0f} s")
        answer = self.process.stdout.readline()
        if not answer:
            status = self.process.wait()
            self.log.seek(0)
            raise failure(self.log.read(), status)
        figures: Figures = json.loads(answer)
        return figures

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.log.close()


class Workers:
    """One worker for each peer and set of environment variables, started when it is first needed."""

    def __init__(self) -> None:
        self.running: dict[str, Worker] = {}

    def ask(self, request: Request) -> Figures:
        setting, start = request.setting, time.monotonic()
        variables = variables_for(setting)
        name = f"{setting.peer} {variables}"
        if name not in self.running:
            self.running[name] = Worker(variables)
        try:
            figures = self.running[name].ask(request)
        except ContenderError:
            self.running.pop(name).close()
            raise
        time.sleep(SECONDS_TO_SETTLE)
        key = KEYS[request.task]
        found = f"{TITLES[key]} {figures[key]:.1f}, in {time.monotonic() - start:.0f} s"
        print(f"{setting.peer} ({setting.describe()}): {found}", file=sys.stderr)
        return figures

    def close(self) -> None:
        while self.running:
            self.running.popitem()[1].close()


def run_peer(request: Request) -> Figures:
    """In a new process, whose peak memory is therefore this request's."""
    with contextlib.closing(Workers()) as workers:
        return workers.ask(request)


def run_vigil(program: str, setting: Setting, task: str, seconds: float) -> tuple[Figures, str]:
    """Also gives vigil's description of its device."""
    command = [program, "bench", "--json", "--only", task, "--seconds", str(seconds), "--device", setting.device]
    command += ["--precision", setting.precision, "--threads", str(setting.threads)]
    command += ["--rows", str(setting.rows), "--samples", str(setting.samples), *NETWORKS[setting.network]]
    result = json.loads(output_of(command))
    print(f"vigil: {TITLES[KEYS[task]]} {result[KEYS[task]]:.1f}", file=sys.stderr)
    return {key: result[key] for key in TITLES if TASK_OF[key] == task}, result["device"]
