"""Our method for strangers: any turn of the band, either arm and any unit, with no calibration."""

from collections.abc import Iterator

import numpy as np
import torch
from pydantic import Field
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.utils.data import DataLoader

from myoflow.arrays import Array
from myoflow.front_ends.band import band_features
from myoflow.front_ends.base import FrontEnd
from myoflow.front_ends.ring import Ring
from myoflow.methods.base import Method
from myoflow.methods.data_module import Batch, WindowDataModule
from myoflow.methods.examples import Examples, FoldData
from myoflow.methods.module import GestureModule
from myoflow.networks.ring_network import RingNetwork
from myoflow.runtime.calibrators.ring_head import RingHead
from myoflow.runtime.reference import align, rearrange
from myoflow.signal.description import Signal
from myoflow.signal.windows import run_bounds

_RIVALS = 3
"""Wrong placements that each step sets against the right one, in place of all."""
_NO_SUMMARY = 0.2
"""The share of windows that come without one, as they do outside an adapting stream."""
_LATE_SECONDS = 0.7
"""People start and stop this long after a prompt, so a long trial's first windows mislead."""
_WINDOWS_PER_STREAM = 48


class SimulatedStreams:
    """Each sitting's trials in random order, with the summary that a stream would have by then.

    All sittings are first brought to one placement.
    """

    def __init__(self, train: Examples) -> None:
        assert isinstance(train.front_end, Ring)
        self.ring = ring = train.front_end
        band = band_features(ring.signal, ring.window, ring.signal.rings)
        features, self.labels = train.features()[:, : ring.size], train.labels
        sittings, windows = train.sittings, train.all_windows[train.rows]
        self.placements = np.zeros(len(train), int)
        if ring.signal.rings:
            kept = (
                band(train.windows()) if band.ring.window != ring.window else features[:, band.kept]
            )
            self.placements = align(band, kept, self.labels, sittings, pooled=True)
        self.features = rearrange(features, *ring.rearranged(band.orders), self.placements)

        steps = np.diff(windows.ends, prepend=windows.ends[0])
        usual = np.median(steps[steps > 0]) if (steps > 0).any() else 1
        apart = np.cumsum((steps < 0) | (steps > 4 * usual))
        self.repeat = int(np.clip(round(usual / ring.signal.samples(50)), 1, 4))
        """How many of a stream's decisions one window stands for."""
        self.trials: dict[int, dict[int, list[Array]]] = {}
        for start, stop in zip(*run_bounds(self.labels, sittings, apart), strict=True):
            seconds = (windows.ends[start:stop] - windows.ends[start]) / ring.signal.rate
            rows = np.arange(start, stop)[(seconds > _LATE_SECONDS) | (seconds[-1] < 3.5)]
            by_gesture = self.trials.setdefault(int(sittings[start]), {})
            by_gesture.setdefault(int(self.labels[start]), []).append(rows)

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Some windows of one stream, and their labels. Its first moments come most often."""
        by_gesture = self.trials[rng.choice(list(self.trials))]
        # An app may use only some gestures, and a wearer some far more than others.
        shares = rng.dirichlet(np.full(len(by_gesture), rng.choice([0.4, 2.0, 20.0])))
        parts = []
        for gesture in rng.choice(list(by_gesture), round(np.exp(rng.uniform(1, 3.3))), p=shares):
            trial = by_gesture[gesture][rng.integers(len(by_gesture[gesture]))]
            length = min(int(rng.integers(25, 70)) // self.repeat, len(trial))
            parts.append(trial[rng.integers(len(trial) - length + 1) :][:length])
        rows = np.concatenate(parts).repeat(self.repeat)
        stream = np.zeros((len(rows), self.ring.size + self.ring.summary_size), np.float32)
        stream[:, : self.ring.size] = self.features[rows]
        self.ring.summarise(stream, self.ring.new_memory())
        chosen = rng.integers(len(rows), size=_WINDOWS_PER_STREAM)
        stream = stream[chosen]
        stream[rng.random(len(chosen)) < _NO_SUMMARY, self.ring.size :] = 0
        return stream, self.labels[rows[chosen]]

    def sample(self, windows: int) -> tuple[Tensor, Tensor]:
        rng = np.random.default_rng(int(torch.randint(2**31, ())))
        drawn = [self.draw(rng) for _ in range(-(-windows // _WINDOWS_PER_STREAM))]
        features, labels = (
            torch.from_numpy(np.concatenate(part)) for part in zip(*drawn, strict=True)
        )
        order = torch.randperm(len(labels))[:windows]
        return features[order], labels[order]


class StarterModule(GestureModule):
    network: RingNetwork

    def __init__(self, method: "Starter", data: FoldData) -> None:
        streams = SimulatedStreams(data.train)
        network = RingNetwork(streams.ring, data.gestures, method.width, method.dropout)
        network.fit_scaler(network.inputs(streams.sample(1000)[0]))
        if not method.any_placement:
            counts = np.bincount(streams.placements, minlength=len(network.sources))
            network.placement_prior[:, 0] = torch.from_numpy(np.log(counts / counts.sum() + 0.002))
        super().__init__(network, data, method.learning_rate, method.weight_decay)
        self.method, self.streams = method, streams

    def loss(self, batch: Batch) -> Tensor:
        features, labels, _ = batch
        method, network, count = self.method, self.network, len(self.network.sources)
        inputs = network.inputs(self._with_random_gains(features))
        targets = self.objective.blendable(labels)
        chosen = torch.zeros(1, dtype=torch.long, device=self.device)
        if count > 1:
            turns = (method.turn * torch.randn_like(inputs[:, :1])).clamp(-0.9, 0.9)
            forwards, backwards = network.arranged(
                inputs, chosen.new_tensor([1, count // 2 - 1])
            ).unbind(1)
            inputs = torch.lerp(inputs, torch.where(turns > 0, forwards, backwards), turns.abs())
            chosen = torch.cat(
                [chosen, 1 + torch.randperm(count - 1, device=self.device)[:_RIVALS]]
            )
        share = method.mixup * torch.rand_like(inputs[:, :1])
        inputs, targets = (torch.lerp(x, x.roll(1, 0), share) for x in (inputs, targets))
        logits = network.joint_logits(inputs, chosen)
        stands_for = np.log(max(count - 1, 1) / max(len(chosen) - 1, 1))
        joint = (logits + stands_for * (chosen > 0)[:, None]).flatten(1).log_softmax(dim=1)
        placed = -(targets * joint[:, : targets.shape[1]]).sum(dim=1).mean()
        return placed + cross_entropy(logits[:, 0], targets, label_smoothing=0.05)

    def _with_random_gains(self, features: Tensor) -> Tensor:
        """One gain for each electrode in window and summary alike, and a little in the window."""
        ring, features = self.streams.ring, features.clone()
        rows, channels, size = ring.amplitude_rows, ring.signal.channels, ring.size
        lasting = self.method.gain * torch.randn_like(features[:, :channels])
        passing = 0.12 * torch.randn_like(lasting) + 0.2 * torch.randn_like(lasting[:, :1])
        features[:, : rows * channels] += (lasting + passing).repeat(1, rows)
        features[:, size : size + rows * channels] += lasting.repeat(1, rows)
        features[:, 2 * size : -1] += lasting.repeat(1, 2)
        return features


class StreamDataModule(WindowDataModule):
    """An epoch is `steps` batches from fresh streams."""

    def __init__(self, data: FoldData, batch_size: int, steps: int) -> None:
        super().__init__(data, batch_size)
        self.steps = steps

    def train_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        streams = self.trainer.lightning_module.streams
        assert isinstance(streams, SimulatedStreams)
        return DataLoader(_Epoch(streams, self.batch_size, self.steps), batch_size=None)


class _Epoch(torch.utils.data.IterableDataset[Batch]):
    def __init__(self, streams: SimulatedStreams, batch_size: int, steps: int) -> None:
        self.streams, self.batch_size, self.steps = streams, batch_size, steps

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Batch]:
        features, labels = self.streams.sample(self.batch_size * self.steps)
        for batch in zip(
            features.split(self.batch_size), labels.split(self.batch_size), strict=True
        ):
            yield (*batch, 0 * batch[1])


class Starter(Method):
    """Its defaults are the `quick` ones, as `multiscale` falls back on them for strangers."""

    name = "starter"

    width: int = Field(default=192, ge=2)
    dropout: float = Field(default=0.3, ge=0, lt=1)
    learning_rate: float = Field(default=0.004, gt=0)
    weight_decay: float = Field(default=0.05, ge=0)
    steps: int = Field(default=300, ge=1)
    mixup: float = Field(default=0.5, ge=0, le=1)
    gain: float = Field(default=0.2, ge=0)
    turn: float = Field(default=0.35, ge=0)
    any_placement: bool = False

    def front_end(self, signal: Signal) -> Ring:
        return Ring(signal=signal, window=self.window(signal))

    def module(self, data: FoldData) -> StarterModule:
        return StarterModule(self, data)

    def data_module(self, data: FoldData) -> StreamDataModule:
        return StreamDataModule(data, self.batch_size, self.steps)

    def calibrator(self, front_end: FrontEnd) -> RingHead:
        return RingHead(signal=front_end.signal, window=front_end.window)

    def for_targets(self) -> "Starter":
        self._refuse_targets("it finds the band's turn from gestures")
