"""vigil and PyTorch, each at its defaults and at its best, in one table that can be pasted into a bug report."""

import os
import platform
import shutil
import statistics
import sys
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from running import TITLES, ContenderError, Figures, merit, output_of, run_peer, run_vigil
from tasks import KEYS, SEARCH_SECONDS, Request, Setting

VIGIL_DEFAULT, TORCH_DEFAULT = "vigil, defaults", "PyTorch, defaults"
VIGIL_BEST, TORCH_BEST = "vigil, best", "PyTorch, best"
COLUMNS = (VIGIL_DEFAULT, TORCH_DEFAULT, VIGIL_BEST, TORCH_BEST)
RATIOS = {"at defaults": (VIGIL_DEFAULT, TORCH_DEFAULT), "at best": (VIGIL_BEST, TORCH_BEST)}


@dataclass
class Contest:
    program: str
    devices: set[str] = field(default_factory=set)  # as vigil describes them
    failures: dict[Setting, str] = field(default_factory=dict)

    def run(self, setting: Setting, task: str, seconds: float) -> float | None:
        try:
            if setting.peer != "vigil":
                return run_peer(Request(setting, task, seconds))[KEYS[task]]
            figures, device = run_vigil(self.program, setting, task, seconds)
        except ContenderError as error:
            self.failures[setting] = f"{task}: {error}"
            return None
        self.devices.add(device)
        return figures[KEYS[task]]

    def fastest(self, settings: list[Setting], task: str, seconds: float) -> Setting | None:
        if len(settings) == 1:
            return settings[0]
        timed = {setting: self.run(setting, task, seconds) for setting in settings}
        merits = {setting: merit(KEYS[task], value) for setting, value in timed.items() if value}
        return max(merits, key=merits.__getitem__, default=None)


def candidates(base: Setting) -> dict[str, list[Setting]]:
    """Each column takes the fastest of its settings, task by task."""
    on_gpu = base.device == "cuda"
    vigil = replace(base, peer="vigil", precision="auto")
    untuned = replace(base, peer="PyTorch", precision="fp32", tuned=False, channels_last=False, keep_memory=False)
    tuned = replace(base, peer="PyTorch", precision="bf16")
    compiled = replace(tuned, compiled=True)
    without_bf16 = replace(tuned, precision="tf32" if on_gpu else "fp32")  # for cards that only emulate it
    return {
        VIGIL_DEFAULT: [vigil],
        TORCH_DEFAULT: [untuned],
        VIGIL_BEST: [vigil, replace(vigil, precision="bf16")],
        TORCH_BEST: [without_bf16, tuned, compiled] + [replace(compiled, cuda_graphs=True)] * on_gpu,
    }


def describe(setting: Setting) -> str:
    if setting.peer == "vigil":
        return f"vigil --precision {setting.precision}"
    if not setting.tuned:
        return "PyTorch at its defaults"
    return f"PyTorch in {setting.precision}, channels last, {setting.describe()}"


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def answer_of(*command: str) -> str:
    try:
        return "; ".join(output_of(list(command)).strip().splitlines())
    except ContenderError as error:
        return f"unknown ({error})"


def describe_machine(contest: Contest, base: Setting) -> list[str]:
    query = "--query-gpu=index,name,driver_version,memory.total,memory.used,utilization.gpu"
    cards = answer_of("nvidia-smi", query, "--format=csv") if shutil.which("nvidia-smi") else "there is no nvidia-smi"
    return [
        f"GPUs: {cards}",
        f"Host: {processor()}, {base.threads} threads, {platform.platform()}",
        f"{answer_of(contest.program, '--version')}: {'; '.join(sorted(contest.devices))}",
        answer_of(sys.executable, str(Path(__file__).with_name("in_torch.py")), base.device),
    ]


def table(medians: dict[str, Figures]) -> list[str]:
    """`medians` has a figure for each column and key, but where a contender failed."""
    rows = [["", *COLUMNS, *(f"vigil's lead {name}" for name in RATIOS)], ["---"] * (1 + len(COLUMNS) + len(RATIOS))]
    for key in KEYS.values():
        figures = {column: medians[column][key] for column in COLUMNS if key in medians[column]}
        row = [TITLES[key], *(f"{figures[column]:.2f}" if column in figures else "failed" for column in COLUMNS)]
        for ours, theirs in RATIOS.values():
            both = ours in figures and theirs in figures
            row.append(f"{merit(key, figures[ours]) / merit(key, figures[theirs]):.2f}x" if both else "")
        rows.append(row)
    return [f"| {' | '.join(row)} |" for row in rows]


def share_one_gpu(program: str, base: Setting) -> None:
    """Shows both contenders only the GPU that vigil would take; PyTorch would take the first, however busy."""
    _, device = run_vigil(program, replace(base, rows=8, samples=8, precision="auto"), "latency", 0)
    index = int(device.split()[0].removeprefix("cuda:"))
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    os.environ["CUDA_VISIBLE_DEVICES"] = visible.split(",")[index] if visible else str(index)


def compare(program: str, base: Setting, rounds: int, seconds: float) -> None:
    contest = Contest(program)
    if base.device == "cuda":
        share_one_gpu(program, base)
    chosen = {
        (task, column): contest.fastest(settings, task, min(seconds, SEARCH_SECONDS))
        for task in KEYS
        for column, settings in candidates(base).items()
    }
    samples: dict[tuple[str, str], list[float]] = defaultdict(list)
    for _ in range(rounds):  # in turns, so that a change in the machine's load falls on all alike
        for (task, column), setting in chosen.items():
            if setting and (value := contest.run(setting, task, seconds)):
                samples[task, column].append(value)
    medians: dict[str, Figures] = {column: {} for column in COLUMNS}
    for (task, column), values in samples.items():
        medians[column][KEYS[task]] = statistics.median(values)

    notes = describe_machine(contest, base)
    for task in KEYS:
        winners = [describe(setting) for column in (VIGIL_BEST, TORCH_BEST) if (setting := chosen[task, column])]
        notes.append(f"Best for {task}: {'; '.join(winners)}")
    notes += [f"Failed: {describe(setting)}, {why}" for setting, why in contest.failures.items()]
    print(f"The thesis's network on {base.rows} x {base.samples} trials, batch {base.batch}, device {base.device}.")
    print(f"Medians of {rounds} rounds of {seconds:g} s.\n")
    print(*table(medians), "", *(f"- {note}" for note in notes), sep="\n")
