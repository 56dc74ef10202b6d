"""A training step of the robust recipe in PyTorch: random crops with random signs, and batch normalisation.

The layers are those of models/networks/cnn_bilstm.c and eegnet.c for trials at 256 Hz. PyTorch gets the same shortcuts
as vigil: it pools before it normalises, and EEGNet's spatial filters come before its temporal ones.
"""

from typing import Any

import torch
from in_torch import Classifier, configure, training_step
from tasks import FILTERS, KERNELS, Setting, Step
from torch import Tensor, nn

CROP = 256  # samples
MIXTURES = 16
TEMPORAL_FILTERS, SPATIAL_FILTERS = 8, 16
SEPARABLE_TAPS = 16


def decimation(samples: int) -> int:
    """To 128 Hz, if that leaves 32 samples."""
    return 2 if samples >= 64 else 1


class CnnFront(nn.Module):
    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.decimation = decimation(setting.samples)
        self.spatial = nn.Linear(setting.rows, MIXTURES, bias=False)
        layers: list[nn.Module] = []
        for inputs, outputs, kernel in zip((1, *FILTERS), FILTERS, KERNELS, strict=False):
            layers += [nn.Conv2d(inputs, outputs, kernel, padding=kernel // 2), nn.MaxPool2d(2)]
            layers += [nn.BatchNorm2d(outputs), nn.Tanh()]
        self.convolutions = nn.Sequential(*layers)
        self.norm = nn.BatchNorm1d(MIXTURES // 8 * FILTERS[-1])
        self.row_dense = nn.Sequential(nn.Dropout(0.3), nn.Linear(FILTERS[-1], 128), nn.ReLU())

    def forward(self, x: Tensor) -> Tensor:
        image = (self.spatial.weight @ nn.functional.avg_pool1d(x, self.decimation)).unsqueeze(1)
        means = self.convolutions(image).mean(3).transpose(1, 2)  # [trial, row, channel]
        rows: Tensor = self.row_dense(self.norm(means.flatten(1)).view(means.shape))
        return rows


class EegNet(nn.Module):
    def __init__(self, setting: Setting) -> None:
        super().__init__()
        channels = SPATIAL_FILTERS
        self.decimation = decimation(setting.samples)
        self.layout = torch.channels_last if setting.channels_last else torch.contiguous_format
        self.spatial = nn.Linear(setting.rows, channels, bias=False)
        self.temporal = nn.Parameter(torch.randn(TEMPORAL_FILTERS, 1, 1, 128 // self.decimation) / 8)
        self.separable = nn.Sequential(
            *(nn.BatchNorm2d(channels), nn.ELU(), nn.AvgPool2d((1, 4)), nn.Dropout(0.25)),
            nn.Conv2d(channels, channels, (1, SEPARABLE_TAPS), padding="same", groups=channels, bias=False),
            *(nn.Conv2d(channels, channels, 1, bias=False), nn.BatchNorm2d(channels), nn.ELU()),
        )
        self.head = nn.Sequential(nn.BatchNorm1d(channels), nn.Dropout(0.25), nn.Linear(channels, 2))

    def forward(self, x: Tensor) -> Tensor:
        series = nn.functional.avg_pool1d(self.spatial.weight @ x, self.decimation).unsqueeze(2)
        filters = self.temporal.repeat(SPATIAL_FILTERS // TEMPORAL_FILTERS, 1, 1, 1)
        series = series.contiguous(memory_format=self.layout)
        filtered = nn.functional.conv2d(series, filters, padding="same", groups=SPATIAL_FILTERS)
        logits: Tensor = self.head(self.separable(filtered).mean((2, 3)))
        return logits


def network(setting: Setting) -> Any:
    """Its first part is what the compiler takes."""
    if setting.network == "robust EEGNet":
        return nn.Sequential(EegNet(setting))
    return nn.Sequential(CnnFront(setting), Classifier())


def make_step(task: str, setting: Setting) -> Step:
    if task != "train":
        raise ValueError(f"the robust networks are compared in training only, not in {task}")
    model = configure(network(setting), setting, task)
    trials = torch.randn(setting.batch, setting.rows, setting.samples, device=setting.device)
    windows = trials.unfold(2, min(CROP, setting.samples), 1)  # a view: [trial, row, start, sample]
    each_trial = torch.arange(setting.batch, device=setting.device)

    def crops(_: int) -> list[Tensor]:
        starts = torch.randint(windows.shape[2], (setting.batch,), device=setting.device)
        signs = 2.0 * torch.randint(2, (setting.batch, 1, 1), device=setting.device) - 1
        return [windows[each_trial, :, starts].mul_(signs)]

    return training_step(model, setting, crops)
