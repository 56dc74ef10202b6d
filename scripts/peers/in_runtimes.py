"""The PyTorch network, exported to ONNX and run by ONNX Runtime or OpenVINO. Inference only."""

import tempfile
from pathlib import Path

import in_torch
import numpy as np
from tasks import Setting, Step


def onnxruntime_step(path: Path, parts: list[np.ndarray], setting: Setting) -> Step:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = setting.threads
    provider = "CUDAExecutionProvider" if setting.device == "cuda" else "CPUExecutionProvider"
    if provider not in onnxruntime.get_available_providers():
        raise RuntimeError(f"ONNX Runtime has no {provider}")
    session = onnxruntime.InferenceSession(str(path), options, providers=[provider])
    name = session.get_inputs()[0].name
    return lambda count: [session.run(None, {name: part}) for part in parts[:count]]


def openvino_step(path: Path, parts: list[np.ndarray], setting: Setting) -> Step:
    import openvino

    model = openvino.Core().compile_model(
        str(path),
        "CPU",
        {
            "INFERENCE_PRECISION_HINT": "bf16" if setting.precision == "bf16" else "f32",
            "INFERENCE_NUM_THREADS": setting.threads,
            "NUM_STREAMS": setting.threads if setting.streams else 1,
        },
    )
    if not setting.streams:
        request = model.create_infer_request()
        return lambda count: [request.infer([part]) for part in parts[:count]]
    queue = openvino.AsyncInferQueue(model, setting.threads)

    def step(count: int) -> None:
        for part in parts[:count]:
            queue.start_async([part])
        queue.wait_all()

    return step


def make_step(task: str, setting: Setting) -> Step:
    count, size = (1, 1) if task == "latency" else (setting.batch // setting.micro_batch, setting.micro_batch)
    parts = list(np.random.default_rng(1).standard_normal((count, size, 1, setting.rows, setting.samples), np.float32))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.onnx")
        in_torch.export_onnx(path, size, setting)
        return (openvino_step if setting.peer == "OpenVINO" else onnxruntime_step)(path, parts, setting)
