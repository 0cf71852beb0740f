"""TiCNN: wide convolutions whose first kernel is partly dropped in training."""

import torch
from torch import Tensor, nn
from torch.nn.functional import conv1d

_FIRST_STEPS, _SECOND_STEPS = 128, 22
"""What the paper's strides of 8 and 3 leave of its 1024 points."""


class KernelDropout(nn.Conv1d):
    """In training, each batch loses a run of taps from each end of the kernels.

    Each run is up to `dropout / 2` of the kernel, and the taps that stay are scaled up to match.
    """

    def __init__(self, inputs: int, outputs: int, size: int, stride: int, dropout: float) -> None:
        super().__init__(inputs, outputs, size, stride, padding=size // 2, bias=False)
        self.max_dropped = min(round(size * dropout / 2), (size - 1) // 2)

    def forward(self, signal: Tensor) -> Tensor:
        weight = self.weight
        if self.training:
            (size,) = self.kernel_size
            head, tail = torch.randint(self.max_dropped + 1, (2,)).tolist()
            kept = weight.new_zeros(size)
            kept[head : size - tail] = size / (size - head - tail)
            weight = weight * kept
        return conv1d(signal, weight, None, self.stride, self.padding)


class Ticnn(nn.Sequential):
    """Four convolutions, each pooled: (windows, channels, samples) -> (windows, `width`, `steps`).

    The paper's input has 1024 points, which is 10 s at 100 Hz. We scale the strides to the window
    instead, and the second kernel spans half of its input, as there. With 1024 samples and a first
    kernel of 64 these are the paper's layers, but that kernels are odd and pooling keeps a last
    odd step.
    """

    def __init__(
        self, samples: int, channels: int, kernels: int, first_size: int, dropout: float
    ) -> None:
        stride = max(round(samples / _FIRST_STEPS), 1)
        steps = shortened(samples, stride * 2)
        second_size, second_stride = max(steps // 2, 3) | 1, max(round(steps / _SECOND_STEPS), 1)
        convolutions = [
            KernelDropout(channels, kernels, first_size | 1, stride, dropout),
            convolution(kernels, 2 * kernels, second_size, second_stride),
            convolution(2 * kernels, 4 * kernels),
            convolution(4 * kernels, 4 * kernels),
        ]
        super().__init__()
        for layer in convolutions:
            self.extend([layer, nn.BatchNorm1d(layer.out_channels), nn.ReLU(inplace=True), pool()])
        self.width, self.steps = 4 * kernels, shortened(steps, second_stride * 8)


def convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Conv1d:
    """With an odd `size`, it leaves `shortened(steps, stride)` steps."""
    return nn.Conv1d(inputs, outputs, size, stride, padding=size // 2, bias=False)


def pool() -> nn.MaxPool1d:
    return nn.MaxPool1d(2, ceil_mode=True)


def shortened(steps: int, stride: int) -> int:
    return -(-steps // stride)
