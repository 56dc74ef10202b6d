import csv
import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = str(Path(os.environ.get("VIGIL", ROOT / "build/vigil")).resolve())
# Small networks gain nothing from threads, and tests run side by side.
TINY = "--widths 4,4,4,8,4,4,8,8 --threads 1"
SMALL = "--widths 8,8,8,16,8,8,16,16 --threads 1"
SITES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]


def command(*parts):
    """Strings are split at spaces; paths and lists are passed as they are."""
    words = [PROGRAM]
    for part in parts:
        words += part.split() if isinstance(part, str) else part if isinstance(part, list) else [str(part)]
    return words


def vigil(*parts, status=0, **options):
    done = subprocess.run(command(*parts), capture_output=True, text=True, errors="replace", check=False, **options)
    assert done.returncode == status, done.stderr
    assert "Sanitizer" not in done.stderr, done.stderr
    return done


def refused(*parts, saying, status=1, **options):
    message = vigil(*parts, status=status, **options).stderr
    for words in [saying] if isinstance(saying, str) else saying:
        assert words in message
    assert not list(Path().rglob("*.part"))


def read(path, name):
    with h5py.File(path) as file:
        if name.startswith("@"):
            return file.attrs[name[1:]]
        return file[name].asstr()[()].tolist() if file[name].dtype == object else file[name][()]


def write(path, sfreq=None, **datasets):
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name] = values
        if sfreq:
            file.attrs["sfreq"] = sfreq


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype("f4")


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def load_json(path):
    return json.loads(Path(path).read_text())


def probabilities(path):
    return np.array([[float(v) for k, v in row.items() if k.startswith("p_")] for row in rows(path)])


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in sorted(Path(folder).rglob("*")) if p.is_file()}


def assert_close(got, wanted, share):
    """Within `share` of the largest wanted value. NaN fails."""
    assert np.shape(got) == np.shape(wanted)
    assert np.abs(np.asarray(got, "f8") - wanted).max() <= share * np.abs(wanted).max()


def write_edf(path, signals, rate, names=SITES, units=None, annotations=None, kind="EDF+C"):
    """Whole numbers [channel, sample] in 1 s records; annotations holds each record's bytes."""
    count, records = len(signals), len(signals[0]) // rate
    columns = [(name, (units or ["uV"] * count)[i], rate) for i, name in enumerate(names[:count])]
    columns += [("EDF Annotations", "", 60)] * bool(annotations)
    head = f"{0:<8}{'':160}01.01.2000.00.00{256 * (len(columns) + 1):<8}{kind if annotations else '':44}"
    head += f"{records:<8}{1:<8}{len(columns):<4}"
    fields = [(n, "", u, -32768, 32767, -32768, 32767, "", r, "") for n, u, r in columns]
    for i, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        head += "".join(f"{field[i]:<{width}}" for field in fields)
    data = np.rint(signals).astype("<i2")
    body = b""
    for r in range(records):
        body += data[:, r * rate : (r + 1) * rate].tobytes() + (
            annotations[r].ljust(120, b"\0") if annotations else b""
        )
    Path(path).write_bytes(head.encode("latin-1") + body)
