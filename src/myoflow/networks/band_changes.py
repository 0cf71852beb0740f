"""What happens to a band between sessions, applied to multiscale features during training."""

import numpy as np
import torch
from torch import Tensor, nn

from myoflow.front_ends.multiscale import Multiscale
from myoflow.signal.rings import rotation


class BandChanges(nn.Module):
    """A random gain, turn, noise floor and dead channel for each window.

    Each has a cheap counterpart on the features, so every step sees fresh ones.
    (windows, features) -> (windows, features)
    """

    sources: Tensor
    signs: Tensor
    touched: Tensor
    silence: Tensor

    def __init__(
        self, front_end: Multiscale, gain: float, turn: float, noise: float, dead: float
    ) -> None:
        super().__init__()
        self.gain, self.turn, self.noise, self.dead = gain, turn, noise, dead
        self.shape = (front_end.amplitude_rows, front_end.signal.channels)
        self.turns = int(np.lcm.reduce(front_end.signal.rings or (1,)))
        moves = [_whole_turn(front_end, turn) for turn in range(self.turns)]
        quiet = np.zeros((1, front_end.window, front_end.signal.channels), np.float32)
        buffers = {
            "sources": np.stack([source for source, _ in moves]),
            "signs": np.stack([sign for _, sign in moves]),
            "touched": _touched(front_end),
            "silence": front_end(quiet)[0],
        }
        for name, array in buffers.items():
            self.register_buffer(name, torch.from_numpy(array), persistent=False)

    def forward(self, features: Tensor) -> Tensor:
        count, (rows, channels) = len(features), self.shape
        features = features.clone()
        if self.turn and self.turns > 1:
            some = count // 4  # batches are shuffled, so the first quarter is a random quarter
            turns = self.turn * torch.randn(some, device=features.device)
            features[:some] = self.turned(features[:some], turns)
        amplitudes = features[:, : rows * channels].view(count, rows, channels)
        per_channel, shared = (
            features.new_empty(count, 1, channels),
            features.new_empty(count, 1, 1),
        )
        amplitudes += self.gain * (per_channel.normal_() + shared.normal_())
        if self.noise:
            noisy = amplitudes[::4]
            floor = (
                self.noise * torch.rand_like(per_channel[::4]) * torch.rand_like(shared[::4])
            ).log()
            noisy.copy_(torch.logaddexp(2 * noisy, 2 * floor) / 2)
        if victims := round(count * self.dead):
            lost = self.touched[torch.randint(channels, (victims,))]
            features[-victims:] = torch.where(lost, self.silence, features[-victims:])
        return features

    def turned(self, features: Tensor, turns: Tensor) -> Tensor:
        """A part of a turn lies between the two whole turns beside it."""
        whole = turns.floor().long()
        near, far = (
            features.gather(1, self.sources[k % self.turns]) * self.signs[k % self.turns]
            for k in (whole, whole + 1)
        )
        return torch.lerp(near, far, (turns - whole)[:, None])


def _whole_turn(front_end: Multiscale, turn: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each feature comes from after the turn, and whether it changes sign."""
    channels, pairs = front_end.signal.channels, front_end.pairs
    origin = rotation(front_end.signal, turn).argmax(axis=0)
    place = {pair: i for i, pair in enumerate(pairs)}
    moved = [(origin[a], origin[b]) for a, b in pairs]
    pair_origin = np.array([place.get((min(pair), max(pair)), i) for i, pair in enumerate(moved)])
    rows = np.arange(front_end.rows)[:, None] * channels + origin
    blocks = rows.size + np.arange(3)[:, None] * len(pairs) + pair_origin
    signs = np.ones(rows.size + blocks.size, np.float32)
    signs[-len(pairs) :] = [1 if a <= b else -1 for a, b in moved]  # who leads whom
    return np.r_[rows.ravel(), blocks.ravel()], signs


def _touched(front_end: Multiscale) -> np.ndarray:
    """(channels, features): the features that each channel has a part in."""
    identity = np.eye(front_end.signal.channels, dtype=bool)
    in_pair = identity[:, front_end.pairs].any(axis=2)
    return np.hstack([np.tile(identity, front_end.rows), np.tile(in_pair, 3)])
