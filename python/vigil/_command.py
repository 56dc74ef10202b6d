"""Runs the program that is installed with this package."""

import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

PROGRAM = os.environ.get("VIGIL") or str(Path(__file__).parent / "bin" / "vigil")


class VigilError(RuntimeError):
    """The command failed; the message is its own."""


def main() -> None:
    os.execv(PROGRAM, [PROGRAM, *sys.argv[1:]])


def as_words(options: dict[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        if isinstance(value, dict):
            value = ",".join(f"{key}={each}" for key, each in value.items())
        elif isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        flag = "--" + name.replace("_", "-")
        words += [] if value is None or value is False else [flag] if value is True else [f"{flag}={value}"]
    return words


def run(command: str, *paths: Path, verbose: bool = False, **options: object) -> None:
    """Its warnings become Python's. With `verbose`, its progress and results go to stderr."""
    words = [PROGRAM, command, *as_words(options), "--", *map(str, paths)]
    lines = []
    # In a process group of its own, so that a terminal's Ctrl-C reaches it once, through us, and it tidies up.
    with subprocess.Popen(
        words,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as child:
        try:
            for line in child.stdout or []:
                lines.append(line.rstrip("\n"))
                if verbose:
                    print(lines[-1], file=sys.stderr)
        except BaseException:
            child.send_signal(signal.SIGINT)
            try:
                child.communicate(timeout=5)
            finally:
                child.kill()
            raise
    if child.returncode:
        reasons = [line for line in lines if line.startswith(f"vigil {command}: ")]
        raise VigilError("\n".join(reasons or lines[-5:]) or f"vigil ended with status {child.returncode}")
    for line in lines:
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), stacklevel=3)
