"""Sets vigil beside its peers: finds each peer's best settings, then times them in turn with vigil."""

import argparse
import os
import statistics
import sys
import time
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import against_torch
from running import TITLES, ContenderError, Workers, merit, run_peer, run_vigil
from search import Search
from tasks import KEYS, MEMORY, NETWORKS, PLAINLY_SLOWER, ROWS, SAMPLES, THESIS, Request, Setting

PEERS_THAT_TRAIN = ("PyTorch", "Keras")
PEERS = (*PEERS_THAT_TRAIN, "ONNX Runtime", "OpenVINO")


@dataclass
class Row:
    """One figure of one network: each contender's samples, and each peer's best setting."""

    network: str
    key: str
    samples: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    settings: dict[str, Setting] = field(default_factory=dict)

    def merit(self, name: str) -> float:
        return merit(self.key, statistics.median(self.samples[name]))

    def timed_peers(self) -> list[str]:
        return [name for name in self.samples if name != "vigil"]

    def still_contends(self, peer: str) -> bool:
        """A peer that was plainly slower than another in its first round gets no second."""
        return peer not in self.samples or PLAINLY_SLOWER * self.merit(peer) >= max(map(self.merit, self.timed_peers()))


def can_run(base: Setting, task: str) -> bool:
    if base.network != THESIS:
        return base.peer == "PyTorch" and task == "train"
    if base.peer in PEERS_THAT_TRAIN:
        return True
    supported = base.precision == "fp32" if base.peer == "ONNX Runtime" else base.device == "cpu"
    return supported and task in ("infer", "latency")


def time_task(options: argparse.Namespace, search: Search, bases: list[Setting], task: str) -> Row:
    row = Row(bases[0].network, KEYS[task])
    with closing(Workers()) as workers:
        row.settings = {base.peer: best for base in bases if (best := search.best(workers, base, task))}
        for _ in range(options.rounds):  # in turns, so that a change in the machine's load falls on all alike
            row.samples["vigil"].append(run_vigil(options.vigil, bases[0], task, options.seconds)[0][row.key])
            for peer in list(filter(row.still_contends, row.settings)):
                figures = workers.ask(Request(row.settings[peer], task, options.seconds))
                row.samples[peer].append(figures[row.key])
    return row


def weigh_training(program: str, training: Row) -> Row:
    """Each peer has its most frugal setting here, not its fastest."""
    row = Row(THESIS, MEMORY)
    for peer, fastest in training.settings.items():
        frugal = replace(fastest, micro_batch=1, keep_memory=False, compiled=False, onednn=peer != "Keras")
        row.settings[peer] = frugal
        row.samples[peer].append(run_peer(Request(frugal, "train", seconds=0, trials=2))[MEMORY])
        row.samples["vigil"].append(run_vigil(program, fastest, "train", 0)[0][MEMORY])
    return row


def print_table(rows: list[Row]) -> None:
    names = [name for name in ("vigil", *PEERS) if any(name in row.samples for row in rows)]
    print(f"| | {' | '.join(names)} | vigil over the best | the best peer's settings |")
    print("|---" * (len(names) + 3) + "|")
    for row in filter(Row.timed_peers, rows):
        title = TITLES[row.key] if row.network == THESIS else f"{row.network}: {TITLES[row.key]}"
        leader = max(row.timed_peers(), key=row.merit)
        cells = [f"{statistics.median(row.samples[name]):.1f}" if name in row.samples else "" for name in names]
        cells.append(f"{row.merit('vigil') / row.merit(leader):.1f}x")
        cells.append(f"{leader}: {row.settings[leader].describe()}")
        print(f"| {title} | {' | '.join(cells)} |")


def compare(options: argparse.Namespace, base: Setting) -> None:
    start = time.monotonic()
    search = Search(options.search)
    rows: list[Row] = []
    for network in NETWORKS:
        for task in KEYS:
            bases = [replace(base, peer=peer, network=network) for peer in options.peers or PEERS]
            if able := [each for each in bases if can_run(each, task)]:
                print(f"== {network}: {TITLES[KEYS[task]]}", file=sys.stderr)
                rows.append(time_task(options, search, able, task))
        if network == THESIS and rows and rows[0].key == KEYS["train"]:
            rows.append(weigh_training(options.vigil, rows[0]))
    minutes = (time.monotonic() - start) / 60
    print(f"{base.device}, {base.precision}, {base.threads} threads; medians of {options.rounds} rounds")
    print(f"It took {minutes:.1f} minutes.")
    print(f"A peer that another led by over {PLAINLY_SLOWER} times in the first round has only that round.\n")
    print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/compare-peers", description=__doc__, allow_abbrev=False)
    parser.add_argument("--vigil", default=str(Path(__file__).parents[2] / "build/vigil"), help="the program")
    parser.add_argument("--device", choices=("cpu", "cuda"), default="cpu")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--rounds", type=int, default=5, help="turns that each contender gets")
    parser.add_argument("--seconds", type=float, default=1, help="length of one measurement")
    parser.add_argument("--rows", type=int, default=ROWS, help="channels or regions in a trial")
    parser.add_argument("--samples", type=int, default=SAMPLES, help="in a trial")
    parser.add_argument(
        "--against-pytorch",
        action="store_true",
        help="only vigil and PyTorch, each at its defaults and at its best; the usual table on a GPU",
    )
    all_peers = parser.add_argument_group("all peers at one precision, which is the usual table on a CPU")
    all_peers.add_argument("--precision", choices=("fp32", "tf32", "bf16"), help="fp32 if not given")
    all_peers.add_argument("--peers", nargs="+", choices=PEERS)
    all_peers.add_argument("--search", type=Path, help="JSON file that keeps the search for settings")
    options = parser.parse_args()
    at_one_precision = options.precision or options.peers or options.search
    if options.against_pytorch and at_one_precision:
        parser.error("--against-pytorch takes no --precision, --peers or --search")
    base = Setting(
        "",
        rows=options.rows,
        samples=options.samples,
        precision=options.precision or "fp32",
        device=options.device,
        threads=options.threads,
    )
    try:
        if options.against_pytorch or (options.device == "cuda" and not at_one_precision):
            against_torch.compare(options.vigil, base, options.rounds, options.seconds)
        else:
            compare(options, base)
    except ContenderError as error:
        sys.exit(f"a contender failed: {error}")


if __name__ == "__main__":
    main()
