"""Writes one small valid input for each parser, as FOLDER/FILES/seed; readers.c explains FILES."""

import io
import struct
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "cli"))
from helpers import noise, write_edf


def brainvision(layout, data):
    header = f"""Brain Vision Data Exchange Header File Version 1.0
[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\nMarkerFile=a.vmrk\nNumberOfChannels=2\nSamplingInterval=1000
DataPoints=4\n{layout}\n[Channel Infos]\nCh1=Fz,,0.5,uV\nCh2=Cz,,1,mV\n~~~~"""
    markers = "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,2,1,0\nMk3=New Segment,,3,1,0\n~~~~"
    return (header + markers).encode() + data


def nifti():
    header = bytearray(352)
    struct.pack_into("<i36x4h22x2h2x4f16xf", header, 0, 348, 3, 2, 2, 2, 2, 8, 1, 1, 1, 1, 352)
    struct.pack_into("<h24x12f16x4s", header, 254, 4, *np.eye(4)[:3].ravel(), b"n+1")
    return bytes(header) + bytes(range(8))


folder = Path(sys.argv[1])
notes = [b"+0\x14\x14\0+0.5\x150.1\x14go\x14\0", b"+3\x14\x14\0"]
write_edf(folder / "../seed.edf", noise(2, 8) * 9, 4, annotations=notes, kind="EDF+D")
edf, array = (folder / "../seed.edf").read_bytes(), io.BytesIO()
np.save(array, noise(2, 3, 4))
binary = "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\n[Binary Infos]\nBinaryFormat=INT_16"
text = "DataFormat=ASCII\nDataOrientation=VECTORIZED\n[ASCII Infos]\nDecimalSymbol=.\nSkipLines=0\nSkipColumns=1"
seeds = {
    "a.edf": edf,
    "a.bdf": b"\xffBIOSEMI" + edf[8:].replace(b"Fp2   ", b"Status").replace(b"EDF", b"BDF"),
    "a.vhdr,a.vmrk,a.eeg": brainvision(binary, bytes(range(16))),
    "ascii.vhdr,a.vmrk,a.eeg": brainvision(text, b"Fz 1 2 3 4\nCz 5 6 7 8\n"),
    "a.npy": array.getvalue(),
    "a.csv": b'Title\ntime;Fz;"Cz"\n0;1,5;2\n0,1;3;4e1\n0,2;5;6\n',
    "a.asc": b"1 2 3\n4 5 6\n",
    "manifest.csv": b'file,label,subject,run\nmanifest.csv,"a, b",1,2\n',
    "electrodes.elc": b"UnitPosition mm\nNumberPositions= 2\nPositions\n1 2 3\n4 5 6\nLabels\nFz\nCz\n",
    "electrodes.sfp": b"Fz 1 2 3\nCz 4 5 6\n",
    "electrodes.locs": b"1 0 0.25 Fz\n2 90 0.25 C4\n",
    "electrodes.sxyz": b"2\n1 2 3 Fz\n4 5 6 Cz\n",
    "electrodes.tsv": b"name\tx\ty\tz\nFz\t1\t2\t3\nCz\tn/a\tn/a\tn/a\n",
    "atlas.nii": nifti(),
}
for files, seed in seeds.items():
    (folder / files).mkdir(exist_ok=True)
    (folder / files / "seed").write_bytes(seed)
