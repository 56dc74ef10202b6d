"""python lsl.py model.h5 [OPTIONS]: feeds the first EEG stream of Lab Streaming Layer to `vigil predict --stream`."""

import subprocess
import sys

from pylsl import StreamInlet, resolve_byprop

inlet = StreamInlet(resolve_byprop("type", "EEG")[0])
info = inlet.info()
command = ["vigil", "predict", *sys.argv[1:], "--stream", "--sfreq", str(info.nominal_srate())]
with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as vigil:
    print(*info.get_channel_labels(), sep=",", file=vigil.stdin)
    while vigil.poll() is None:
        for sample in inlet.pull_chunk(timeout=0.1)[0]:
            print(*sample, sep=",", file=vigil.stdin, flush=True)
