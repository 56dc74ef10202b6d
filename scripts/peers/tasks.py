"""What every peer is asked to do, and how it is timed."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

ROWS, SAMPLES, BATCH = 80, 1024, 32
FILTERS, KERNELS = (32, 64, 128), (3, 5, 7)
# A peer compiles in its first step, and on a GPU PyTorch records its CUDA graphs in the second.
WARM_UP_STEPS = {"cpu": 1, "cuda": 3}
SEARCH_SECONDS = 1  # for each setting that is tried
PLAINLY_SLOWER = 1.5  # times the best so far; repeats on a shared machine differ by up to a quarter
KEYS = {
    "train": "train_trials_per_s",
    "shap": "shap_draws_per_s",
    "infer": "infer_trials_per_s",
    "latency": "latency_ms",
}
MEMORY = "peak_memory_mb"

THESIS = "thesis"
# How `vigil bench` is asked for each network.
NETWORKS = {
    THESIS: [],
    "robust CNN-BiLSTM": ["--recipe", "robust"],
    "robust EEGNet": ["--recipe", "robust", "--model", "eegnet"],
}

# One call does a task for so many micro-batches of trials or draws; for "latency", for one trial.
Step = Callable[[int], object]


@dataclass(frozen=True)
class Setting:
    peer: str
    network: str = THESIS
    rows: int = ROWS
    samples: int = SAMPLES
    batch: int = BATCH
    micro_batch: int = BATCH
    channels_last: bool = True
    compiled: bool = False
    cuda_graphs: bool = False
    tuned: bool = True  # False leaves PyTorch's own switches and its optimiser as they come
    onednn: bool = True
    streams: bool = False
    keep_memory: bool = True
    precision: str = "fp32"
    device: str = "cpu"
    threads: int = 1

    def describe(self) -> str:
        words = [f"{self.micro_batch} at a time"]
        words += ["channels first"] * (not self.channels_last) + ["compiled"] * self.compiled
        words += ["CUDA graphs"] * self.cuda_graphs
        words += ["oneDNN off"] * (not self.onednn) + ["one stream a core"] * self.streams
        words += ["default allocator"] * (not self.keep_memory) + ["one thread"] * (self.threads == 1)
        return ", ".join(words)


@dataclass(frozen=True)
class Request:
    """One measurement."""

    setting: Setting
    task: str
    seconds: float
    trials: int = BATCH  # in a step; fewer make a search quick
    to_beat: float | None = None  # a figure of the task's kind

    def hopeless_seconds(self) -> float:
        """A step that takes longer is plainly slower than `to_beat`."""
        if not self.to_beat:
            return math.inf
        return PLAINLY_SLOWER * (self.to_beat / 1e3 if self.task == "latency" else self.trials / self.to_beat)


def warm_up(step: Step, setting: Setting) -> None:
    for _ in range(WARM_UP_STEPS[setting.device]):
        step(1)


def measure(step: Step, request: Request) -> float:
    """From the median of the steps that fit in the request's seconds. One that is plainly slower ends it."""
    micro_batches = request.trials // request.setting.micro_batch
    times: list[float] = []
    while not times or sum(times) < request.seconds:
        start = time.perf_counter()
        step(micro_batches)
        times.append(time.perf_counter() - start)
        if min(times) > max(request.hopeless_seconds(), request.seconds / 2):  # a short first step may be slow
            break
    median = statistics.median(times)
    return 1e3 * median if request.task == "latency" else request.trials / median
