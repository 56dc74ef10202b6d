from pathlib import Path

import pytest
from helpers import ROOT, TINY, assert_close, noise, probabilities, read, refused, rows, vigil, write

DATA = ROOT / "tests/data"


@pytest.mark.parametrize("name", ["odd.keras2.h5", "odd.keras2-model.h5", "odd.weights.h5", "odd.keras"])
def test_every_keras_file_form(name):
    assert "neither scaling nor reshaping" in vigil("predict", DATA / name, DATA / "odd.h5", "-o p.csv").stderr
    assert list(rows("p.csv")[0]) == ["trial", "predicted", "p_0", "p_1", "p_2"]
    assert_close(probabilities("p.csv"), read(DATA / "odd.h5", "probabilities"), 1e-5)
    assert "keras" in vigil("info", DATA / name).stdout


def test_the_thesis_scaling_and_reshaping_for_keras_weights():
    train, x = 3 * noise(9, 19, 53, seed=1) + 2, 3 * noise(4, 19, 53) + 1
    scaled = (x - train.mean((0, 2))[:, None]) / train.std((0, 2))[:, None]
    write("train.h5", x=train, y=[0] * 9)
    write("raw.h5", x=x)
    write("ready.h5", x=scaled.transpose(0, 2, 1).reshape(4, 19, 53))
    vigil("predict", DATA / "odd.keras", "raw.h5 --scale-from train.h5 --reshape -o got.csv")
    assert vigil("predict", DATA / "odd.keras", "ready.h5 -o wanted.csv").stdout == ""
    assert_close(probabilities("got.csv"), probabilities("wanted.csv"), 1e-5)


def test_a_trained_model_takes_scalp_trials_in_any_channel_order(simulated):
    vigil("train", simulated / "regions.h5", "-o model.h5 --epochs 2", TINY)
    x, names = read(simulated / "scalp.h5", "x"), read(simulated / "scalp.h5", "channels")
    write("turned.h5", 256, x=x[:, ::-1], channels=[name.upper() for name in names[::-1]])
    write("fewer.h5", 256, x=x[:, 1:], channels=names[1:])
    write("longer.h5", 256, x=x.repeat(2, 2), channels=names)
    Path("wanted.csv").write_text(vigil("predict model.h5", simulated / "regions.h5").stdout)
    vigil("predict model.h5 turned.h5 -o got.csv")
    assert_close(probabilities("got.csv"), probabilities("wanted.csv"), 1e-6)
    refused("predict model.h5 fewer.h5", saying="no channel Fp1")
    refused("predict model.h5 longer.h5", saying=["64 samples", "takes 32"])
    refused("cv model.h5 -o run", saying="is a model file")


def test_files_that_are_not_the_model():
    write("short.h5", x=noise(2, 19, 30))
    Path("cut.keras").write_bytes((DATA / "odd.keras").read_bytes()[:50_000])
    refused("predict", DATA / "odd.keras", "short.h5", saying="48 to 55 samples")
    refused("predict short.h5", DATA / "odd.h5", saying="the model comes first")
    refused("predict cut.keras", DATA / "odd.h5", saying="cut off")
