"""A deep residual shrinkage network: a ResNet-18 whose blocks learn soft thresholds."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from myoflow.networks.ticnn import MIN_STEPS, convolution, shortened


class SoftThreshold(nn.Module):
    """Shrinks towards zero by a threshold of each window and channel: (windows, channels, steps).

    The threshold is a learnt share of the channel's mean size, so it is never negative and never
    erases the largest value.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.share = nn.Sequential(
            nn.Linear(channels, channels, bias=False),
            nn.BatchNorm1d(channels),
            nn.ReLU(inplace=True),
            nn.Linear(channels, channels),
            nn.Sigmoid(),
        )

    def forward(self, maps: Tensor) -> Tensor:
        size = maps.abs().mean(dim=2)
        threshold = (size * self.share(size)).unsqueeze(2)
        return torch.relu(maps - threshold) - torch.relu(-maps - threshold)


class ShrinkageBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, size: int, stride: int) -> None:
        super().__init__()
        self.residual = nn.Sequential(
            nn.BatchNorm1d(inputs),
            nn.ReLU(inplace=True),
            convolution(inputs, outputs, size, stride),
            nn.BatchNorm1d(outputs),
            nn.ReLU(inplace=True),
            convolution(outputs, outputs, size),
            SoftThreshold(outputs),
        )
        same = inputs == outputs and stride == 1
        self.shortcut = nn.Identity() if same else convolution(inputs, outputs, 1, stride)

    def forward(self, maps: Tensor) -> Tensor:
        return self.shortcut(maps) + self.residual(maps)


class Drsn(nn.Sequential):
    """Two blocks of each of `widths`: (windows, inputs, steps) -> (windows, `width`, `steps`).

    Each width halves the steps, as in the paper, but MIN_STEPS stay: on a step or two a threshold
    would merely scale.
    """

    def __init__(self, steps: int, inputs: int, widths: Sequence[int], size: int) -> None:
        super().__init__()
        for width in widths:
            stride = 2 if shortened(steps, 2) >= MIN_STEPS else 1
            self.append(ShrinkageBlock(inputs, width, size, stride))
            self.append(ShrinkageBlock(width, width, size, 1))
            inputs, steps = width, shortened(steps, stride)
        self.extend([nn.BatchNorm1d(inputs), nn.ReLU(inplace=True)])
        self.width, self.steps = inputs, steps
