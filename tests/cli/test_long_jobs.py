"""Kills, full disks, ranks and little memory must all end in the same files."""

import os
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, TINY, command, contents, noise, refused, vigil, write

RECIPES = ["", "--recipe robust"]
MPIRUN = ["mpirun", "--oversubscribe", "--allow-run-as-root", "--mca", "btl", "self,vader", "-n"]


def job(recipe="", epochs=12):
    y = np.arange(120) % 2
    write("t.h5", 64, x=noise(120, 9, 64) * (1 + y[:, None, None] / 4), y=y, subject=np.arange(120) // 20)
    return f"run t.h5 {TINY} --folds 3 --epochs {epochs} --trials 40 --draws 20 {recipe} -o"


def wait_for(running, pattern):
    while running.poll() is None and not list(Path().glob(pattern)):
        time.sleep(0.002)


@pytest.mark.unsanitized
@pytest.mark.parametrize("recipe", RECIPES)
def test_kills_at_random_moments(recipe):
    study, chance = job(recipe), random.Random(1)
    vigil(study, "whole")
    for stage in (
        "run.json",
        "fold-01/checkpoint.h5",
        "fold-02/checkpoint.h5",
        "fold-03/fold.json",
        "shap-parts/*.h5",
        "shap.h5",
    ):
        for way in (signal.SIGKILL, chance.choice([signal.SIGINT, signal.SIGTERM])):
            with subprocess.Popen(command(study, "run --resume"), stdout=subprocess.DEVNULL) as running:
                wait_for(running, f"run/{stage}")
                time.sleep(chance.uniform(0, 0.03))
                running.send_signal(way)
            assert running.returncode in (0, -way)
    vigil(study, "run --resume")
    assert contents("run") == contents("whole")
    assert not list(Path("run").rglob(".*"))


def test_failing_writes():
    study = job(epochs=3)
    vigil(study, "whole")
    for size in (300, 5_000, 20_000, 60_000, 120_000, 400_000):
        done = subprocess.run(
            command(study, "run --resume"),
            capture_output=True,
            text=True,
            check=False,
            preexec_fn=lambda size=size: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        )
        assert (done.returncode, "File too large" in done.stderr, "run/" in done.stderr) == (1, True, True), done.stderr
        assert not list(Path("run").rglob("*.part"))
    vigil(study, "run --resume")
    assert contents("run") == contents("whole")


def test_training_goes_on_from_its_checkpoint():
    job()
    training = f"train t.h5 {TINY} --epochs 40 --patience 0 -o"
    vigil(training, "whole.h5")
    with subprocess.Popen(command(training, "m.h5")) as running:
        wait_for(running, "m.h5.checkpoint")
        running.terminate()
    refused(training, "m.h5", saying="--resume")
    refused(training, "m.h5 --resume --seed 2", saying="seed 1, not 2")
    vigil(training, "m.h5 --resume")
    assert Path("m.h5").read_bytes() == Path("whole.h5").read_bytes()
    assert not Path("m.h5.checkpoint").exists()


@pytest.mark.parametrize("options", [*RECIPES, "--protocol thesis", "--model covariance --recipe robust"])
def test_trials_that_do_not_fit_in_memory(options):
    study = job(options, 2)
    vigil(study, "whole --trials 4")
    vigil(study, "paged --trials 4", env=os.environ | {"VIGIL_MEMORY": "0.01"})
    assert contents("paged") == contents("whole")


def test_folds_as_separate_jobs():
    job()
    study = f"cv t.h5 {TINY} --folds 3 --epochs 2 -o"
    vigil(study, "whole")
    together = [subprocess.Popen(command(study, f"run --fold {k}")) for k in (3, 1)]
    assert [each.wait() for each in together] == [0, 0]
    refused("report run", saying=["not finished", "2"])
    refused(study, "run --fold 2 --seed 5", saying="cannot resume")
    vigil(study, "run --fold 2")
    vigil("report run")
    assert contents("run") == contents("whole")


def ranks(count, *parts):
    if not Path(PROGRAM).with_name("vigil-mpi.so").exists():
        pytest.skip("built without MPI")
    return [*MPIRUN, str(count), *command(*parts)]


@pytest.mark.unsanitized
@pytest.mark.parametrize(("count", "recipe"), [(2, ""), (4, "--recipe robust")])
def test_ranks_give_one_processs_results(count, recipe):
    study = job(recipe, 4)
    vigil(study, "whole")
    done = subprocess.run(ranks(count, study, "run"), capture_output=True, text=True, check=False, timeout=120)
    assert done.returncode == 0, done.stderr
    assert (done.stdout.count("fold 2/3"), done.stdout.count("mean accuracy")) == (1, 1)
    assert contents("run") == contents("whole")


@pytest.mark.unsanitized
def test_resuming_after_a_lost_rank():
    study = job(epochs=30)
    vigil(study, "whole")
    with subprocess.Popen(ranks(2, study, "run")) as running:
        wait_for(running, "run/fold-02/checkpoint.h5")
        children = subprocess.check_output(["pgrep", "-P", str(running.pid)]).split()
        os.kill(int(children[-1]), signal.SIGKILL)
    assert running.returncode
    subprocess.run(ranks(2, study, "run --resume"), check=True, timeout=120)
    assert contents("run") == contents("whole")
