"""Finds a peer's best setting for a task by hill climbing: it changes one thing at a time, and keeps what is faster."""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from running import ContenderError, Figures, Workers, merit
from tasks import KEYS, PLAINLY_SLOWER, SEARCH_SECONDS, THESIS, Request, Setting

SEARCH_TRIALS = 8  # in a step on a CPU, unless the micro-batch is larger
Change = dict[str, Any]
# Steps in one direction. The first that is no faster ends them.
Direction = list[Change]


def first_setting(base: Setting, task: str) -> Setting:
    """The likeliest winner, so that the others can be dropped early."""
    if task == "latency":
        base = replace(base, micro_batch=1)
    elif base.device == "cpu" and base.network == THESIS:  # batch normalisation needs the whole batch
        base = replace(base, micro_batch=4 if base.peer in ("PyTorch", "Keras") else 1)
    # On some AMD processors oneDNN takes a minute for one trial. Without it, bf16 is emulated.
    without_onednn = base.peer == "Keras" and base.device == "cpu" and base.precision != "bf16"
    return replace(base, onednn=not without_onednn)


def directions(first: Setting, task: str) -> list[Direction]:
    on_cpu = first.device == "cpu"
    sizes: list[Direction] = []
    if on_cpu and first.network == THESIS and task != "latency":
        larger: Direction = [{"micro_batch": size} for size in (4, 8, 32) if size > first.micro_batch]
        sizes = [larger] + [[{"micro_batch": 2}]] * (first.micro_batch > 2)
    if first.peer == "PyTorch":
        one_thread: list[Direction] = [[{"threads": 1}]] * (on_cpu and first.network != THESIS and first.threads > 1)
        return [[{"channels_last": False}], *sizes, *one_thread, [{"compiled": True, "channels_last": True}]]
    if first.peer == "Keras":
        return [[{"onednn": True}], *sizes, [{"compiled": True}]]
    if first.peer == "OpenVINO" and task != "latency":
        return [[{"streams": True}], *sizes]
    return sizes


class Search:
    """What has been tried is kept in `saved`, if that is given, so that a search can be reused."""

    def __init__(self, saved: Path | None) -> None:
        self.saved = saved
        self.tried: dict[str, Figures] = json.loads(saved.read_text()) if saved and saved.exists() else {}

    def known(self, setting: Setting) -> Figures:
        return self.tried.setdefault(json.dumps(asdict(setting)), {})

    def merit(self, setting: Setting, task: str) -> float:
        """0 for one that has no figure."""
        figure = self.known(setting).get(KEYS[task])
        return merit(KEYS[task], figure) if figure else 0

    def time(self, workers: Workers, setting: Setting, task: str, to_beat: float | None) -> None:
        brief = setting.device == "cpu" and setting.network == THESIS
        trials = max(SEARCH_TRIALS, setting.micro_batch) if brief else setting.batch
        try:
            figures = workers.ask(Request(setting, task, SEARCH_SECONDS, trials, to_beat))
        except ContenderError as error:
            print(f"{setting.peer} ({setting.describe()}) is left out: {error}", file=sys.stderr)
            return
        self.known(setting)[KEYS[task]] = figures[KEYS[task]]
        if self.saved:
            self.saved.write_text(json.dumps(self.tried, indent=1))

    def wins(self, workers: Workers, challenger: Setting, best: Setting, task: str) -> bool:
        """In a close contest the best so far is timed again, since a shared machine's speed drifts."""
        if not self.merit(challenger, task):
            self.time(workers, challenger, task, self.known(best).get(KEYS[task]))
            ours, theirs = self.merit(challenger, task), self.merit(best, task)
            if max(ours, theirs) < PLAINLY_SLOWER * min(ours, theirs):
                self.time(workers, best, task, None)
        return self.merit(challenger, task) > self.merit(best, task)

    def best(self, workers: Workers, base: Setting, task: str) -> Setting | None:
        """None if no setting works."""
        best = first_setting(base, task)
        if not self.merit(best, task):
            self.time(workers, best, task, None)
        for direction in directions(best, task):
            for change in direction:
                challenger = replace(best, **change)
                if not self.wins(workers, challenger, best, task):
                    break
                best = challenger
        return best if self.merit(best, task) else None
