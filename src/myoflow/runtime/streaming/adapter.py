"""A stream's adaptation to the band and the arm, from unlabelled signal alone.

The constants here and in `drift` were chosen on the 21 people of myo-readings-more, and those of
a stranger's placement on short streams of people whom its network had not seen.
"""

from collections.abc import Sequence
from math import isnan

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.front_ends.ring import Ring
from myoflow.runtime.decision import Adaptation
from myoflow.runtime.network import Output
from myoflow.runtime.streaming.drift import TALLIES, TRUST, Drift, Fusion, forget, fuse
from myoflow.runtime.streaming.placement import Search, follow_placement, gaussian_evidence
from myoflow.runtime.wearer import Wearer
from myoflow.signal.kernel import helper
from myoflow.signal.rings import slips, turn_of

_BY_DISTANCE = Search(handicap=2.0, memory=130.0, clip=1.0, slack=0.2, alarm=10.0, sharpness=1.0)
_BY_NETWORK = Search(handicap=0.0, memory=60.0, clip=0.3, slack=0.04, alarm=2.0, sharpness=1.0)
_NETWORK_EVIDENCE = 0.02
"""Successive windows overlap and err alike, so each log probability counts for this much."""
_OWN_EVIDENCE = 0.3
"""For the window's own answer it counts for more, so a new gesture settles a doubt at once."""
_KNOWN_WEARER = Fusion(
    25.0, 10.0, 8.0, heat=1.8, heat_by_misfit=1.25, heat_by_dissent=0.0, heat_by_own_dissent=1.0
)
_STRANGER = Fusion(
    5.0, 20.0, 4.0, heat=1.0, heat_by_misfit=0.4, heat_by_dissent=1.93, heat_by_own_dissent=0.0
)
_CALM = 0.5
"""Rest stays within this of the lowest log level that a stream has seen."""
_IDLE_GAIN = 0.1
"""A log gain under this is as likely a change of effort, and is not undone."""
_UPDATE_EVERY = 5
"""Gains and the report change slowly, so they are worked out once in so many windows."""
_KEPT_EVIDENCE = 0.05
"""The band may have moved between two streams, so the old evidence only breaks a tie."""


def adapter_for(wearer: Wearer, gestures: Sequence[str]) -> "Adapter":
    if wearer.reference is None:
        raise MyoflowError(
            "adapt: this model or profile is of format 1, which kept too little to adapt from. "
            "Calibrate again, or train again."
        )
    if wearer.bundle.movements:
        raise MyoflowError("adapt: it follows held gestures, and this model is of movements.")
    reads_placement = isinstance(wearer.bundle.front_end, Ring) and not wearer.profile.head
    return (RingAdapter if reads_placement else Adapter)(wearer, gestures)


def adapter_key(wearer: Wearer, gestures: Sequence[str]) -> str:
    """Equal where one adapter's state serves another."""
    mixing = wearer.profile.mixing
    turn = None if mixing is None else mixing.argmax(axis=0).tolist()
    return f"{wearer.reference and wearer.reference.identity} {turn} {list(gestures)}"


class Adapter:
    """Takes one window at a time: `correct` it, run the model on that, then `refine` its answer."""

    search = _BY_DISTANCE
    loyalty = 0.2, 1.0
    """The lead that another placement needs: at first, and more for each gesture followed."""

    def __init__(self, wearer: Wearer, gestures: Sequence[str]) -> None:
        assert wearer.reference is not None
        self.key, self.wearer = adapter_key(wearer, gestures), wearer
        self._reference = reference = wearer.reference
        self._band = band = reference.band(wearer.bundle.front_end)
        self._allowed = np.array([wearer.profile.gestures.index(name) for name in gestures])
        self._known = reference.known[self._allowed]
        self._trained = reference.means[self._allowed] @ reference.whitening
        self._fusion = _STRANGER if reference.pooled else _KNOWN_WEARER
        count, (answers, size) = len(band.orders), self._trained.shape
        # The trained means are moved to each placement once, and not each window to all of them.
        back = np.argsort(band.sources, axis=1)
        self._scales = np.take_along_axis(np.tile(1 / reference.spread, (count, 1)), back, axis=1)
        moved = reference.means[reference.known] * band.signs[:, None]
        self._patterns = np.take_along_axis(moved, back[:, None], axis=2) * self._scales[:, None]
        together = band.gain_effect.sum(axis=0).astype(np.float32) * self._scales
        self._together = together / np.linalg.norm(together, axis=1, keepdims=True)
        self._prior = -self.search.handicap * np.where(slips(count), 0.6, np.arange(count) > 0)

        self._by_gesture = np.zeros((answers, count))
        self._evidence, self._alarms, self._beliefs = np.zeros((3, count))
        shifts, means = np.zeros((2, answers, size), np.float32)
        shared, precision = np.zeros((2, size), np.float32)
        self._drift = Drift(shifts, means, shared, precision, np.zeros((TALLIES, answers)))
        self._point = np.zeros(size, np.float32)
        self.placement = self._answer = self._age = self._windows = 0
        self._forget()
        self._update()

    @property
    def output(self) -> Output:
        return self.wearer.output

    @property
    def is_calm(self) -> bool:
        """Whether the arm is at rest by the stream's own levels, for a model that knows none."""
        return False

    def correct(self, windows: Array) -> Array:
        """A batch of one window, as the band would have given it in training."""
        (features,) = self._band(windows)
        gaussian_evidence(features, self._scales, self._patterns, self._together, self._evidence)
        self._follow(features)
        corrected = windows.copy()
        _undo(windows[0], self._band.orders[self.placement], self._undo_gains, corrected[0])
        return corrected

    def summarise(self, features: Array) -> None:
        """Add to the front end's features whatever the network takes from the stream so far."""

    def refine(self, outputs: Array) -> tuple[Array, float]:
        """The allowed gestures' probabilities, and the share that the model alone gave them."""
        probabilities = self.wearer.interpret(outputs)[0].take(self._allowed).astype(float)
        return self._fuse(probabilities), float(probabilities.sum())

    def state(self) -> dict[str, Array]:
        counters = np.array([self.placement, self._answer])
        return self._drift._asdict() | {"by_gesture": self._by_gesture, "counters": counters}

    def resume(self, state: dict[str, Array]) -> None:
        for name, array in self._drift._asdict().items():
            array[:] = state[name]
        self._by_gesture[:] = state["by_gesture"] * _KEPT_EVIDENCE
        self.placement, self._answer = state["counters"].tolist()
        self._update()

    def _follow(self, features: Array) -> None:
        loyalty = self.loyalty[0] + self.loyalty[1] * sum(self._drift.tallies[TRUST].tolist())
        tables = self._by_gesture, self._alarms, self._prior, self._beliefs
        placement, moved = follow_placement(
            self._evidence, *tables, self.placement, self._answer, loyalty, self.search
        )
        changed = moved or placement != self.placement
        self.placement = placement
        if changed:
            self._forget(moved)
        if changed or self._windows % _UPDATE_EVERY == 0:
            self._update()
        self._windows += 1
        band = self._band
        arranged = features.take(band.sources[placement]) * band.signs[placement]
        self._point = arranged @ self._reference.whitening

    def _fuse(self, probabilities: Array) -> Array:
        out = np.empty((1, len(probabilities)))
        trained = self._trained, self._known, self._reference.gain_variance
        self._answer, self._age = fuse(
            probabilities, self._point, self._drift, *trained, self._answer, self._age,
            self._fusion, out[0],
        )  # fmt: skip
        return out

    def _forget(self, moved: bool = False) -> None:
        forget(self._drift, self._trained, self._reference.gain_variance)

    def _update(self, unit: float = 0.0) -> None:
        logs = self._reference.gain_readout @ self._drift.shared + unit
        self._undo_gains = np.exp(logs.clip(-_IDLE_GAIN, _IDLE_GAIN) - logs)
        self.gain = float(np.exp(logs.mean()))
        """Of the band as a whole."""
        gains = np.empty(len(logs))
        gains[self._band.orders[self.placement]] = np.exp(logs)
        certainty = round(float(self._beliefs[self.placement]), 3)
        found = turn_of(self.placement, len(self._beliefs))
        self.found = Adaptation(*found, certainty, tuple(float(f"{g:.3g}") for g in gains.tolist()))


class RingAdapter(Adapter):
    """For a network that weighs every placement itself, and takes a summary of the stream."""

    search = _BY_NETWORK
    loyalty = 0.0, 0.2

    def __init__(self, wearer: Wearer, gestures: Sequence[str]) -> None:
        assert isinstance(wearer.bundle.front_end, Ring)
        self._ring = wearer.bundle.front_end
        self._memory = self._ring.new_memory()
        self._unit = np.full(1, np.nan, np.float32)
        """The log of the signal's unit, roughly. Drift finds the remainder."""
        super().__init__(wearer, gestures)
        self._unit_effect = self._band.gain_effect.sum(axis=0).astype(np.float32)

    @property
    def output(self) -> Output:
        return "embedding"

    @property
    def is_calm(self) -> bool:
        return self._ring.lift(self._memory) < _CALM

    def correct(self, windows: Array) -> Array:
        whole = self._band.ring.window == self._ring.window
        self._features = None if whole else self._band(windows)[0]
        return windows

    def summarise(self, features: Array) -> None:
        self._ring.summarise(features, self._memory)
        if self._features is None:
            self._features = features[0].take(self._band.kept)

    def refine(self, outputs: Array) -> tuple[Array, float]:
        assert self._features is not None
        count, gestures = len(self._beliefs), len(self.wearer.profile.gestures)
        logits = outputs[0, : count * gestures].reshape(count, gestures)
        odds = np.exp(logits - logits.max(axis=1, keepdims=True), dtype=float)
        allowed = odds.take(self._allowed, axis=1) + 1e-30
        sums = allowed.sum(axis=1)
        fits = np.log(sums) + logits.max(axis=1)
        self._evidence = _NETWORK_EVIDENCE * fits
        if isnan(self._unit[0]):
            self._unit[0] = self._guess_unit(self._features)
        self._follow(self._features - self._unit_effect * self._unit[0])
        beliefs = self._beliefs * np.exp(_OWN_EVIDENCE * (fits - fits.max())) + 1e-300
        beliefs /= beliefs.sum()
        share = float(beliefs @ (sums / odds.sum(axis=1)))
        return self._fuse((beliefs / sums) @ allowed), share

    def state(self) -> dict[str, Array]:
        return super().state() | {"memory": self._memory, "unit": self._unit}

    def resume(self, state: dict[str, Array]) -> None:
        self._memory[:], self._unit[:] = state["memory"], state["unit"]
        super().resume(state)

    def _guess_unit(self, features: Array) -> float:
        """That of training if the first window could be in it, else one that makes it middling."""
        channels = len(self._undo_gains)
        level, trained = (
            features[:channels].mean(),
            self._reference.means[:, :channels].mean(axis=1),
        )
        plausible = trained.min() - 1 < level < trained.max() + 1.5
        return 0.0 if plausible else float(level - (trained.min() + trained.max()) / 2)

    def _update(self, unit: float = 0.0) -> None:
        super()._update(0.0 if isnan(self._unit[0]) else float(self._unit[0]))

    def _forget(self, moved: bool = False) -> None:
        super()._forget()
        if moved:
            self._memory[:] = 0


@helper
def _undo(window: Array, order: Array, gains: Array, out: Array) -> None:
    for t in range(len(window)):
        for c in range(len(order)):
            out[t, c] = window[t, order[c]] * gains[c]
