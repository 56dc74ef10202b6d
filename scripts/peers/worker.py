"""Times one peer in a process of its own. Each line of input is a Request, and gets a line of figures, both as JSON.

A setting is built and warmed up once, since loading, tracing and compiling take longer than a measurement.
"""

import importlib
import json
import os
import resource
import sys
from functools import lru_cache

from tasks import KEYS, MEMORY, THESIS, Request, Setting, Step, measure, warm_up

MODULES = {"PyTorch": "in_torch", "Keras": "in_keras", "ONNX Runtime": "in_runtimes", "OpenVINO": "in_runtimes"}


@lru_cache(maxsize=3)  # the best setting so far, and those just tried
def ready_step(task: str, setting: Setting) -> Step:
    module = MODULES[setting.peer] if setting.network == THESIS else "in_torch_robust"
    step: Step = importlib.import_module(module).make_step(task, setting)
    warm_up(step, setting)
    return step


def main() -> None:
    sys.modules["openvino_telemetry"] = None  # type: ignore[assignment]  # a benchmark sends no usage data
    with os.fdopen(os.dup(sys.stdout.fileno()), "w") as answers:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a peer prints is no answer
        for line in sys.stdin:
            fields = json.loads(line)
            request = Request(**fields | {"setting": Setting(**fields["setting"])})
            figure = measure(ready_step(request.task, request.setting), request)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
            print(json.dumps({KEYS[request.task]: figure, MEMORY: peak}), file=answers, flush=True)


if __name__ == "__main__":
    main()
