"""The thesis's network in PyTorch, pooling before tanh, which is its faster equivalent form."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from tasks import FILTERS, KERNELS, Setting, Step
from torch import Tensor, nn


class Convolutions(nn.Module):
    def __init__(self, samples: int) -> None:
        super().__init__()
        sizes = zip((1, *FILTERS), FILTERS, KERNELS, strict=False)
        self.layers = nn.ModuleList(nn.Conv2d(i, o, k, padding=k // 2) for i, o, k in sizes)
        self.dropout = nn.Dropout(0.3)
        self.row_dense = nn.Linear(samples // 8 * FILTERS[-1], 128)

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.layers:
            x = torch.tanh(nn.functional.max_pool2d(layer(x), 2))
        return torch.relu(self.row_dense(self.dropout(x).permute(0, 2, 3, 1).flatten(2)))


class Classifier(nn.Module):
    """From [trial, row, 128] to logits."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(128, 128, num_layers=2, batch_first=True, bidirectional=True)
        self.head = nn.Sequential(
            nn.Linear(256, 1024), nn.ReLU(), nn.Dropout(0.3), nn.Linear(1024, 128), nn.ReLU(), nn.Linear(128, 2)
        )

    def forward(self, x: Tensor) -> Tensor:
        _, (final, _) = self.lstm(x)
        logits: Tensor = self.head(torch.cat((final[-2], final[-1]), 1))
        return logits


def export_onnx(path: Path, batch: int, setting: Setting) -> None:
    model = nn.Sequential(Convolutions(setting.samples), Classifier(), nn.Softmax(1)).eval()
    torch.onnx.export(model, (torch.randn(batch, 1, setting.rows, setting.samples),), str(path), dynamo=False)


def layout_of(setting: Setting) -> torch.memory_format:
    return torch.channels_last if setting.channels_last else torch.contiguous_format


def configure(model: Any, setting: Setting, task: str) -> Any:
    """Only the first part of the model is compiled, since the compiler does not take LSTMs."""
    torch.set_num_threads(setting.threads)
    if setting.tuned:
        torch.backends.cudnn.benchmark = True
        torch.backends.cudnn.allow_tf32 = setting.precision != "fp32"
        torch.backends.cuda.matmul.allow_tf32 = setting.precision != "fp32"
    model = model.to(setting.device).train(task == "train").requires_grad_(task == "train")
    model[0].to(memory_format=layout_of(setting))
    if setting.compiled:
        options = {"freezing": task in ("infer", "latency"), "triton.cudagraphs": setting.cuda_graphs}
        model[0] = torch.compile(model[0], dynamic=False, options=options)
    return model


def logits(model: Any, setting: Setting, x: Tensor) -> Tensor:
    if setting.cuda_graphs:
        torch.compiler.cudagraph_mark_step_begin()
    with torch.autocast(setting.device, torch.bfloat16, enabled=setting.precision == "bf16"):
        result: Tensor = model(x)
    return result.float()


def training_step(model: Any, setting: Setting, take_parts: Callable[[int], list[Tensor]]) -> Step:
    labels = torch.arange(setting.micro_batch, device=setting.device) % 2
    optimiser = torch.optim.Adam(model.parameters(), 1e-4, fused=setting.tuned or None)

    def train(count: int) -> None:
        torch.set_num_threads(setting.threads)  # another setting may have run since
        optimiser.zero_grad()
        for part in take_parts(count):
            (nn.functional.cross_entropy(logits(model, setting, part), labels) / count).backward()
        optimiser.step()
        if setting.device == "cuda":
            torch.cuda.synchronize()

    return train


def make_step(task: str, setting: Setting) -> Step:
    model = configure(nn.Sequential(Convolutions(setting.samples), Classifier()), setting, task)
    if task == "shap":
        model[1].lstm.train()  # cuDNN differentiates an LSTM only in training mode; it has no dropout
    trials = torch.randn(
        1 if task == "latency" else setting.batch, 1, setting.rows, setting.samples, device=setting.device
    )
    parts = [part.to(memory_format=layout_of(setting)) for part in trials.split(setting.micro_batch)]

    def shap(count: int) -> Tensor:
        total = torch.zeros_like(trials[0])
        for baselines in parts[:count]:
            difference = trials[:1] - baselines
            alpha = torch.rand(len(baselines), 1, 1, 1, device=setting.device)
            points = (baselines + alpha * difference).requires_grad_()
            (gradient,) = torch.autograd.grad(logits(model, setting, points).softmax(1)[:, 0].sum(), points)
            total += (gradient * difference).sum(0)
        return total.cpu()

    def infer(count: int) -> Tensor:
        with torch.inference_mode():
            return torch.cat([logits(model, setting, part).softmax(1) for part in parts[:count]]).cpu()

    if task == "train":
        return training_step(model, setting, lambda count: parts[:count])
    return shap if task == "shap" else infer


def describe_installation(device: str) -> str:
    versions = f"PyTorch {torch.__version__}, CUDA {torch.version.cuda}, cuDNN {torch.backends.cudnn.version()}"
    if device == "cpu":
        return versions
    if not torch.cuda.is_available():
        return f"{versions}: it cannot use the GPU; install a PyTorch for this driver's CUDA in .venv-peers"
    return f"{versions}: {torch.cuda.get_device_name()}"


if __name__ == "__main__":
    print(describe_installation(sys.argv[1]))
