import json
import os
import re

import h5py
import pytest
from helpers import noise, refused, vigil, write


def test_every_command_has_help_with_an_example():
    commands = re.findall(r"^  (\w+) ", vigil("--help").stdout, re.MULTILINE)
    assert len(commands) >= 12
    for name in commands:
        assert f"\n  vigil {name}" in vigil(name, "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "usage"),
        ("improt", "vigil import"),
        ("cv t.h5", "-o is missing"),
        ("cv t.h5 -o run --flods 3", "--folds"),
        ("cv t.h5 -o run --folds three", "whole number"),
        ("cv t.h5 -o run --folds 1", "at least 2"),
        ("cv t.h5 -o run --protocol random", "subject, thesis"),
        ("cv t.h5 -o run --seed -1", "--seed"),
        ("cv t.h5 -o run --epochs", "needs a value"),
        ("bench --device tpu", "auto, cpu, cuda"),
        ("info a b", "too many"),
    ],
)
def test_bad_usage(arguments, words):
    refused(arguments, saying=words, status=2)


def test_bench_and_the_instruction_set_override():
    small = "bench --json --device cpu --rows 8 --samples 16 --seconds 0 --threads 1 --profile"
    done = vigil(small, env=os.environ | {"VIGIL_ISA": "portable"})
    assert done.stderr.startswith("device: cpu (portable), fp32, 1 thread\n")
    figures = json.loads(done.stdout)
    assert all(
        figures[key] > 0 for key in ("train_trials_per_s", "infer_trials_per_s", "shap_draws_per_s", "latency_ms")
    )
    scaling = figures["scaling"]
    assert scaling["parallel_loops"] > 1
    assert 0 < scaling["serial_share"] < 1
    for estimate in scaling["estimates"]:  # Amdahl's law bounds them
        assert 0 < estimate["speed"] < 1 / (scaling["serial_share"] + (1 - scaling["serial_share"]) / estimate["cores"])
    assert [estimate["cores"] for estimate in scaling["estimates"]] == [2, 4, 8, 16, 32, 64]
    refused(small, saying="VIGIL_ISA", status=2, env=os.environ | {"VIGIL_ISA": "vax"})


def test_selftest():
    assert "cpu (portable), fp32" in vigil("selftest").stdout


def test_a_file_from_a_later_release_is_refused():
    write("t.h5", x=noise(2, 8, 8), y=[0, 1])
    with h5py.File("t.h5", "a") as file:
        file.attrs["format_version"] = 99
    refused("cv t.h5 -o run", saying="later release")
