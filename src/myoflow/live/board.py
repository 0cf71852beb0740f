"""A board that BrainFlow drives."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from importlib.resources import files
from typing import Any

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.live.feed import Feed, polled

_BUFFER_SECONDS = 30


@contextmanager
def open_board(name: str, settings: Sequence[str], rate: float | None) -> Iterator[Feed]:
    """`name` is BrainFlow's, such as `cyton`. Each setting is KEY=VALUE of its input params."""
    try:
        from brainflow import BoardIds, BoardShim, BrainFlowError, BrainFlowInputParams, board_shim
    except ImportError:
        raise MyoflowError(
            "brainflow: it is not installed. Install myoflow's `brainflow` extra."
        ) from None

    # On Python 3.11 it looks for its library through pkg_resources, which setuptools has dropped.
    board_shim.files = lambda _: files("brainflow")
    boards = {b.name.lower().removesuffix("_board").replace("_", "-"): b.value for b in BoardIds}
    del boards["no"]
    label, params = f"brainflow:{name}", BrainFlowInputParams()
    for setting in settings:
        _assign(params, setting, boards)
    BoardShim.disable_board_logger()
    try:
        board = BoardShim(_board_id(name, boards), params)
        layout = BoardShim.get_board_descr(board.get_board_id())
        # The electrodes of general-purpose boards are listed under whichever use came first.
        rows = layout.get("emg_channels") or layout.get("exg_channels")
        if not rows:
            raise MyoflowError(f"{label}: it has no EMG channels. Choose another board.")
        rate, motion = rate or float(layout["sampling_rate"]), layout.get("accel_channels")
        board.prepare_session()
        board.start_stream(round(_BUFFER_SECONDS * rate))
    except BrainFlowError as error:
        raise MyoflowError(
            f"{label}: BrainFlow cannot start it ({error}). Check that it is on, and its "
            "--device settings, such as serial_port=/dev/ttyUSB0."
        ) from None

    def pull() -> tuple[Array, Array | None, Array]:
        try:
            data = board.get_board_data()
        except BrainFlowError as error:
            raise MyoflowError(f"{label}: it stopped ({error}). Check that it is on.") from None
        return data[rows].T, data[motion].T if motion else None, data[layout["timestamp_channel"]]

    try:
        yield Feed(label, rate, len(rows), polled(label, rate, pull))
    finally:
        with suppress(BrainFlowError):
            board.release_session()


def _board_id(name: str, boards: dict[str, int]) -> int:
    spelled = name.lower().replace("_", "-").removesuffix("-board")
    if spelled not in boards:
        near = get_close_matches(spelled, boards) or ["synthetic", "cyton", "ganglion"]
        raise MyoflowError(f"brainflow: it knows no board {name!r}. Try {', '.join(near)}.")
    return boards[spelled]


def _assign(params: Any, setting: str, boards: dict[str, int]) -> None:
    key, equals, value = setting.partition("=")
    if not equals or key not in vars(params):
        keys = ", ".join(vars(params))
        raise MyoflowError(f"--device {setting}: write KEY=VALUE, with a key among {keys}.")
    if key == "master_board":
        params.master_board = _board_id(value, boards)
    elif isinstance(getattr(params, key), str):
        setattr(params, key, value)
    elif value.isdecimal():
        setattr(params, key, int(value))
    else:
        raise MyoflowError(f"--device {setting}: give a whole number.")
