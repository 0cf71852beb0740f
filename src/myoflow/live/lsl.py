"""A Lab Streaming Layer stream. Where LSL looks for streams is up to its own lsl_api.cfg."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.live.feed import Feed, polled

_SEARCH_SECONDS = 5


@contextmanager
def open_lsl(name: str, rate: float | None) -> Iterator[Feed]:
    """The stream of that name, or with no name the one stream of type EMG."""
    try:
        import pylsl
    except (ImportError, RuntimeError):  # the latter where liblsl is missing
        raise MyoflowError("lsl: pylsl cannot be loaded. Install myoflow's `lsl` extra.") from None

    key, value = ("name", name) if name else ("type", "EMG")
    if not pylsl.resolve_byprop(key, value, timeout=_SEARCH_SECONDS):
        others = ", ".join(f"lsl:{info.name()}" for info in pylsl.resolve_streams())
        fix = f"Choose from {others}." if others else "Start the device's LSL app first."
        raise MyoflowError(f"lsl: no stream has the {key} {value}. {fix}")
    # The first to answer may be someone else's arm, so give a second one time to show.
    found = pylsl.resolve_byprop(key, value, minimum=2, timeout=1)
    if len(found) != 1:
        names = ", ".join(sorted(f"lsl:{info.name()}" for info in found))
        raise MyoflowError(
            f"lsl: {len(found)} streams have the {key} {value} ({names}). Give one's own name."
        )
    (info,) = found
    label = f"lsl:{info.name()}"
    if info.channel_format() == pylsl.cf_string:
        raise MyoflowError(f"{label}: it carries text, not samples. Name the EMG stream.")
    if not (rate := rate or info.nominal_srate()):
        raise MyoflowError(f"{label}: it states no sampling rate. Pass --rate.")
    inlet = pylsl.StreamInlet(info, max_buflen=30)

    def pull() -> tuple[Array, None, Array]:
        try:
            samples, times = inlet.pull_chunk(max_samples=4096)
        except RuntimeError:  # pylsl's LostError
            raise MyoflowError(f"{label}: the stream has ended. Start it again.") from None
        return np.asarray(samples), None, np.asarray(times)

    try:
        yield Feed(label, rate, info.channel_count(), polled(label, rate, pull))
    finally:
        inlet.close_stream()
