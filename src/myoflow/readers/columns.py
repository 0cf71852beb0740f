"""Deciding which of a table's columns are EMG, time, label and so on."""

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.readers import limits
from myoflow.readers.guessing import guess_columns, second_sensor
from myoflow.readers.raw_recording import Categorical, NoSamples, RawRecording, latest, listed
from myoflow.readers.roles import TEXT_ROLES, channel_number, pick, rank, role, time_unit, words
from myoflow.readers.source import Source
from myoflow.readers.table import Table
from myoflow.recordings.dataset import natural_order
from myoflow.recordings.recording import UNLABELLED

_OPTIONS = {
    "emg": "emg_columns",
    "acc": "acc_columns",
    **{kind: f"{kind}_column" for kind in ("time", *TEXT_ROLES)},
}
Chosen = dict[str, list[int]]


def to_raw_recording(name: str, table: Table, source: Source) -> RawRecording:
    """Options come first, then the columns' names, and last what their values look like."""
    if not len(table):
        raise NoSamples(f"{name}: it holds no samples. Record or export it again.")
    asked = asked_for(name, table.names, source)
    free = [i for i in range(len(table.names)) if not any(i in found for found in asked.values())]
    chosen = _by_name(table.names, free) | asked
    notes = [*table.notes, *_rival_labels(table, chosen["label"])]

    if "emg" not in asked:
        notes += _rival_channels(table.names, free, chosen["emg"])

    unsure_clock = False
    if not chosen["emg"]:
        named_clock = bool(chosen["time"])
        notes += _by_content(name, table, source, chosen, asked, free)
        unsure_clock = bool(chosen["time"]) and not named_clock
    emg = chosen["emg"]
    limits.check_channels(name, len(emg))
    channel_names = _channel_names(name, [table.names[i] for i in emg], "emg" in asked)

    signal, times, unit = table.numbers(emg, np.float32), None, None
    acc = table.numbers(chosen["acc"], np.float32) if chosen["acc"] else None
    if chosen["time"]:
        clock = _clock_of(emg[0], chosen["time"], table)
        times, unit = table.times(clock)
        if table.is_text(clock) and 0 < np.isnan(times).mean() < 0.5:
            # Such as a row of totals.
            signal[np.isnan(times) & (table.tags(clock).codes != UNLABELLED)] = np.nan
        unit = unit or time_unit(table.names[clock])
        unsure_clock &= unit is None and bool((times == np.round(times))[times < 1e30].all())
        if _interleaved(chosen["time"], emg + chosen["acc"]):
            acc = _on_one_clock(name, table, chosen, times)

    def tags(kind: str) -> Categorical | None:
        return table.tags(chosen[kind][0]) if chosen[kind] else None

    return RawRecording(
        signal,
        rate=table.rate,
        times=times,
        time_unit=unit,
        unsure_clock=chosen["time"][0] + 1 if unsure_clock else None,
        labels=tags("label"),
        repetitions=tags("repetition"),
        users=tags("user"),
        sessions=tags("session"),
        acc=acc,
        channel_names=channel_names,
        lines=table.lines,
        counter=table.numbers(chosen["counter"][:1])[:, 0] if chosen["counter"] else None,
        notes=tuple(notes),
    )


def asked_for(name: str, names: list[str], source: Source) -> Chosen:
    """The columns that the source's options name, by role."""
    asked = {}
    for kind, option in _OPTIONS.items():
        if (wanted := getattr(source, option)) is not None:
            items = wanted if isinstance(wanted, tuple) else (wanted,)
            asked[kind] = pick(name, option, items, names)
    return asked


def _by_name(names: list[str], free: list[int]) -> Chosen:
    kinds = (*_OPTIONS, "channel", "counter")
    chosen = {kind: [i for i in free if role(names[i]) == kind] for kind in kinds}
    for kind in TEXT_ROLES:
        chosen[kind] = sorted(chosen[kind], key=lambda i: rank(names[i], kind) or 0)
    chosen["acc"].sort(key=lambda i: natural_order(words(names[i])))

    # Beside emg1…emg8, a column such as emg1_rms or emg_mean is derived from them.
    numbered = [i for i in chosen["emg"] if channel_number(names[i]) is not None]
    emg = numbered or chosen["emg"] or chosen["channel"]
    numbers = [channel_number(names[i]) or 0 for i in numbered + chosen["channel"]]
    if numbered and sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers))):
        emg = numbered + chosen["channel"]  # one series, spelled in two ways
    if all(channel_number(names[i]) is not None for i in emg):
        emg.sort(key=lambda i: channel_number(names[i]) or 0)
    elif all(any(map(str.isdigit, names[i])) for i in emg):
        emg.sort(key=lambda i: natural_order(words(names[i])))
    return chosen | {"emg": emg}


def _by_content(
    name: str, table: Table, source: Source, chosen: Chosen, asked: Chosen, free: list[int]
) -> list[str]:
    """Fill in `chosen` from the columns whose names do not tell, and say what was assumed."""
    unknown = [i for i in free if role(table.names[i]) is None]
    if len(unknown) == source.channels:
        chosen["emg"] = unknown
        return []
    labelled = "label" in asked or bool(chosen["label"]) or "{label}" in (source.pattern or "")
    guess = guess_columns(table, unknown, labelled)
    if guess.mixed:
        raise MyoflowError(
            f"{name}: numbers are mixed with text in column {_titles(table, guess.mixed)}. "
            "Mend the file, or choose the channels with --read emg_columns=1-8."
        )
    if not guess.emg:
        found = ", ".join(filter(None, table.names[:12]))
        raise MyoflowError(
            f"{name}: none of its columns looks like EMG{found and f' ({found})'}. "
            "Name them emg1, emg2…, or pass --read emg_columns=1-8."
        )
    if len(guess.labels) > 1 and not labelled:
        raise MyoflowError(
            f"{name}: any of columns {_titles(table, sorted(guess.labels))} could be the label. "
            f"Pass --read label_column={max(guess.labels) + 1} or another, or label_column=none."
        )
    if split := second_sensor(table, guess.emg):
        first, second = np.array(guess.emg[:split]) + 1, np.array(guess.emg[split:]) + 1
        raise MyoflowError(
            f"{name}: columns {listed(first)} and {listed(second)} look like different sensors. "
            f"Say which are EMG, as in --read emg_columns={first[0]}-{first[-1]}."
        )
    chosen["emg"] = guess.emg
    chosen["counter"] = chosen["counter"] or guess.counters
    read_as = [f"{_titles(table, guess.emg)} as EMG"]
    if guess.labels and not labelled:
        chosen["label"] = guess.labels
        read_as.append(f"{_titles(table, guess.labels)} as the label")
    if guess.clocks and not chosen["time"] and "time" not in asked:
        chosen["time"] = guess.clocks[:1]
        read_as.append(f"{_titles(table, chosen['time'])} as a clock")
    if guess.emg == unknown and not any(table.names):
        return []
    return [
        f"going by the values, myoflow reads columns {', '.join(read_as)}. "
        "To choose, pass --read emg_columns=… (also label_column, time_column)."
    ]


def _titles(table: Table, columns: list[int]) -> str:
    if all(table.names[i] for i in columns):
        return ", ".join(table.names[i] for i in columns)
    return listed(np.array(columns) + 1)


def _rival_labels(table: Table, columns: list[int]) -> list[str]:
    names = [table.names[i] for i in columns]
    if len(names) < 2 or words(names[0]) == "restimulus":
        return []
    return [
        f"{names[0]} is read as the label, and {names[1]} is not. "
        f"To swap them, pass --read label_column={names[1]}."
    ]


def _rival_channels(names: list[str], free: list[int], emg: list[int]) -> list[str]:
    derived = tuple(f"{words(names[i])} " for i in emg)
    left = [
        names[i]
        for i in sorted(set(free) - set(emg))
        if role(names[i]) in ("emg", "channel") and not words(names[i]).startswith(derived)
    ]
    if not left:
        return []
    return [f"not read as EMG: {', '.join(left[:8])}. To choose, pass --read emg_columns=…"]


def _channel_names(file: str, names: list[str], asked: bool) -> tuple[str, ...] | None:
    if asked or not all(names):
        return None
    plain = [words(name) if (n := channel_number(name)) is None else f"emg{n}" for name in names]
    if twice := [name for i, name in enumerate(plain) if name in plain[:i]]:
        raise MyoflowError(
            f"{file}: two of its columns are called {twice[0]}. "
            "Rename one, or choose by number with --read emg_columns=1-8."
        )
    return tuple(plain)


def _interleaved(clocks: list[int], signals: list[int]) -> bool:
    """Delsys writes a column of times before each signal."""
    return len(clocks) > 1 and all(signal - 1 in clocks for signal in signals)


def _clock_of(column: int, clocks: list[int], table: Table) -> int:
    if column - 1 in clocks and max(clocks) > column:
        return column - 1
    # A date or a formatted time is often coarser than the number beside it.
    return min(clocks, key=lambda i: (words(table.names[i]) == "date", table.is_text(i)))


def _on_one_clock(name: str, table: Table, chosen: Chosen, times: Array) -> Array | None:
    """Acceleration at the EMG's times, where each signal has times of its own."""
    for column in chosen["emg"][1:]:
        if not np.allclose(table.times(column - 1)[0], times, atol=1e-4, equal_nan=True):
            raise MyoflowError(
                f"{name}: {table.names[column]} is not sampled when "
                f"{table.names[chosen['emg'][0]]} is. "
                "Choose channels of one rate with --read emg_columns=…"
            )
    axes = []
    for column in chosen["acc"]:
        read_at = table.times(column - 1)[0]
        fresh = read_at > np.r_[-np.inf, np.fmax.accumulate(read_at)[:-1]]  # not the padding
        if fresh.any():
            axes.append(latest(table.numbers([column])[fresh, 0], read_at[fresh], times))
    return np.stack(axes, axis=1) if axes else None
