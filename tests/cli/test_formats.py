"""Every format: public files against the values that other readers give, and files written here."""

import json
import resource
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers import SITES, assert_close, load_json, noise, read, refused, vigil, write, write_edf


def reading_options(case):
    if case["format"] == "csv":
        return ["--axes", "sample,channel"]
    return ["--axes", case["axes"]] if "axes" in case else []


def check_probes(case, signals, names):
    for probe in case["probes"]:
        if probe.get("sfreq", case["sfreq"]) != case["sfreq"]:
            continue  # stored at a slower rate; test_readers.c reads these
        row = names.index(probe["name"]) if case["format"] == "csv" else probe["index"]
        x = signals[:, row].astype("f8").ravel()
        wanted = np.array([*probe["first5"], probe["last"], probe["mean"], probe["std"]])
        assert len(x) == probe["n"]
        assert_close([*x[:5], x[-1], x.mean(), x.std()], wanted, 1e-6)


def check_case(path, case):
    info = json.loads(vigil("info", path, "--json", reading_options(case)).stdout)
    for key in ("n_samples", "n_epochs", "sfreq"):
        assert info[key] == pytest.approx(case[key])
    if case["format"] != "csv":  # the file does not say which of its columns are EEG
        assert info["n_channels"] == case["n_channels"]
        assert info["channel_names"] == (case.get("channel_names") or info["channel_names"])
    for key in ("events", "status_events"):
        if key in case and not case.get("gaps"):  # MNE drops the events past a gap
            assert (info[key]["count"], info[key]["by_label"]) == (case[key]["count"], case[key]["by_label"])
            for got, wanted in zip(info[key]["first"], case[key]["first"], strict=False):
                assert got.get("sample") == wanted.get("sample") or "sample" not in wanted
    importing = ["import", path, "-o t.h5 --channels all", reading_options(case)]
    if not case["n_channels"]:
        return refused(*importing, saying=[path.name, "no signals"])
    vigil(*importing, "--epoch 2" if case.get("gaps") else "")
    return check_probes(case, read("t.h5", "x"), read("t.h5", "channels"))


def test_public_files(shared):
    failures = []
    for name, case in load_json(shared / "formats/expected.json")["files"].items():
        try:
            check_case(shared / "formats" / name, case)
        except AssertionError as failure:
            failures.append(f"{name}: {str(failure)[:400]}")
    assert not failures, "\n".join(failures)


@pytest.mark.parametrize("name", ["set.mat", "set.h5"])
def test_named_variables(name):
    x, y, who = noise(6, 4, 32), np.array([0, 1] * 3), np.array([1, 1, 2, 2, 3, 3])
    variables = {"EEGsample": x, "substate": y[:, None], "subindex": who[:, None], "spare": x}
    scipy.io.savemat(name, variables) if name.endswith("mat") else write(name, **variables)
    refused("import", name, "-o t.h5", saying="--x")
    refused("import", name, "-o t.h5 --x EEGsample", saying="--axes")
    options = "--x EEGsample --y substate --subject subindex --axes trial,channel,sample --sfreq 128"
    vigil("import", name, "-o t.h5", options)
    assert np.array_equal(read("t.h5", "x"), x) and np.array_equal(read("t.h5", "y"), y)
    assert read("t.h5", "subject") == list("112233") and read("t.h5", "@unit") == "unknown"


@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<i2", "u1"])
@pytest.mark.parametrize("order", "CF")
def test_npy_types_orders_and_axes(dtype, order):
    x = np.abs(noise(5, 3, 7) * 30).astype(dtype)
    np.save("a.npy", np.asarray(x, order=order))
    vigil("import a.npy -o t.h5 --axes sample,trial,channel --unit mV")
    assert_close(read("t.h5", "x"), 1000.0 * x.transpose(1, 2, 0), 1e-6)


@pytest.mark.parametrize(
    ("separator", "point", "encoding"), [(",", ".", "utf-8-sig"), (";", ",", "utf-16"), ("\t", ",", "cp1252")]
)
def test_spreadsheet_signals(separator, point, encoding):
    x = noise(20, 3)
    lines = ["Exported signals", separator.join(SITES[:3])]
    lines += [separator.join(f"{v:.7f}".replace(".", point) for v in row) for row in x]
    Path("a.csv").write_bytes("\r\n".join(lines).encode(encoding))
    vigil("import a.csv -o t.h5 --sfreq 100")
    assert read("t.h5", "channels") == SITES[:3]
    assert_close(read("t.h5", "x")[0], x.T, 1e-6)


def test_file_name_pattern():
    Path("all").mkdir()
    for i, name in enumerate(["s1_rest", "s1_tired", "s2_rest"]):
        write_edf(f"all/{name}.edf", noise(10, 128, seed=i) * 20, 64)
    vigil("import all -o t.h5 --pattern {subject}_{label}.edf")
    assert read("t.h5", "subject") == ["s1", "s1", "s2"] and read("t.h5", "y").tolist() == [0, 1, 0]


def test_bids_folder():
    Path("bids").mkdir()
    Path("bids/dataset_description.json").write_text('{"Name": "t", "BIDSVersion": "1.9.0"}')
    x = np.rint(noise(10, 640) * 20)
    for subject, session in [("01", "early"), ("01", "late"), ("02", "early")]:
        folder = Path(f"bids/sub-{subject}/ses-{session}/eeg")
        folder.mkdir(parents=True)
        stem = f"{folder}/sub-{subject}_ses-{session}_task-nback"
        write_edf(f"{stem}_eeg.edf", x, 64)
        events = "onset\tduration\ttrial_type\n1\tn/a\ttarget\n1.5\t0\thit\n4\t0\ttarget\n7\t0\ttarget\n7.25\t0\thit\n"
        Path(f"{stem}_events.tsv").write_text(events)
        kinds = "".join(f"{n}\t{'EOG' if n == 'Fp1' else 'EEG'}\tuV\n" for n in SITES)
        Path(f"{stem}_channels.tsv").write_text("name\ttype\tunits\n" + kinds)
    vigil("import bids -o t.h5 --label-from session --events target --window 0 1 --followed-by hit")
    assert read("t.h5", "channels") == SITES[1:] and read("t.h5", "classes") == ["early", "late"]
    assert read("t.h5", "subject") == ["01"] * 4 + ["02"] * 2
    assert np.array_equal(read("t.h5", "x")[1], x[1:, 448:512])
    assert [float(t) for t in read("t.h5", "columns/reaction_time")] == [0.5, 0.25] * 3


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))


@pytest.mark.unsanitized  # a sanitizer cannot start under the cap
def test_headers_past_the_limits():
    header = b"{'descr': '<f4', 'fortran_order': False, 'shape': (900000000, 900000000), }\n"
    Path("a.npy").write_bytes(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + bytes(64))
    refused("import a.npy -o t.h5 --axes channel,sample", saying="a.npy", preexec_fn=capped)
    Path("a.eeg").write_bytes(bytes(64))
    Path("a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=2000000000\nSamplingInterval=1000\n"
    )
    refused("import a.vhdr -o t.h5", saying=["a.vhdr", "8192"], preexec_fn=capped)


def test_spreadsheet_errors_and_fillers_are_not_headers():
    Path("a.csv").write_text("time,Fz,Cz\n-,-,-\n#DIV/0!,1,2\n0.1,3,5\n# a remark\n#N/A,6,9\n")
    vigil("import a.csv -o t.h5")
    assert read("t.h5", "channels") == ["Fz", "Cz"] and read("t.h5", "x").tolist() == [[[1, 3, 6], [2, 5, 9]]]
