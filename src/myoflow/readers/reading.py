"""Reading a Source, one file at a time."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from myoflow.arrays import Array
from myoflow.console import warn
from myoflow.errors import MyoflowError
from myoflow.readers.cutting import Cutter
from myoflow.readers.datasets import layouts
from myoflow.readers.download import ensure_present, is_built_in
from myoflow.readers.formats.choose import SUFFIXES, Reader, choose
from myoflow.readers.input_files import InputFile, files_under
from myoflow.readers.naming import NamedFiles, by_folders, by_pattern
from myoflow.readers.raw_recording import NoSamples, RawRecording, label_text
from myoflow.readers.resolving import resolve_source
from myoflow.readers.roles import pick
from myoflow.readers.source import GENERAL_OPTIONS, Source
from myoflow.readers.timing import same_rate
from myoflow.recordings.dataset import natural_order
from myoflow.recordings.recording import Recording
from myoflow.recordings.simulated import simulate


def read(source: Source, default_rate: float | None = None) -> Iterator[Recording]:
    """Every unbroken stretch of signal, lazily and in natural order.

    `default_rate` serves only those files that do not state a rate.
    """
    ensure_present(source)
    people = _People(source)
    first = None
    files: dict[str, None] = {}
    labelled = set()
    for recording in _recordings(source, default_rate, people):
        if people.wants(recording.user):
            first = first or (recording.source, recording.rate, recording.emg.shape[1])
            _check_agreement(recording, *first)
            files[recording.source] = None
            if recording.gestures:
                labelled.add(recording.source)
            yield recording
    people.check_found()
    if labelled and (bare := [name for name in files if name not in labelled]):
        warn(f"files with no labels, unlike the others: {len(bare)}, such as {bare[0]}.")
    if first is None:
        raise MyoflowError(f"{source.path}: none of its files holds samples. Check the path.")


class _People:
    """The `users` option."""

    def __init__(self, source: Source) -> None:
        self.wanted = source.users
        self.seen: dict[str, int] = {}

    def wants(self, user: str) -> bool:
        rank = self.seen.setdefault(user, len(self.seen))
        if isinstance(self.wanted, int):
            return rank < self.wanted
        return self.wanted is None or user in self.wanted

    def check_found(self) -> None:
        if isinstance(self.wanted, int):
            if self.wanted > len(self.seen):
                warn(
                    f"users: there are only {len(self.seen)} people, not {self.wanted}. "
                    f"To name one person, write [{self.wanted}]."
                )
        elif missing := [user for user in self.wanted or () if user not in self.seen]:
            known = ", ".join(sorted(self.seen, key=natural_order))
            raise MyoflowError(f"users: there is no {', '.join(missing)}. Choose from {known}.")


def _recordings(source: Source, default_rate: float | None, people: _People) -> Iterator[Recording]:
    if source.parts:
        for name in source.parts:
            part = resolve_source(name)
            part = part.model_copy(update={"path": str(Path(source.path, Path(part.path).name))})
            yield from read(part)
        return
    if source.format == "simulated":
        sizes = source.simulation.model_dump()
        sizes["rate"] = source.rate or sizes["rate"]
        yield from simulate(**sizes)
        return
    path = Path(source.path)
    if is_built_in(source):
        from myoflow.readers.datasets.handsigns import installed_file

        path = installed_file()
    cutter = Cutter(source, default_rate)
    channels: tuple[str, ...] | None = None
    with files_under(path) as input_files:
        files, reader = _plan(input_files, source)
        # Others' files need not be opened, once it is clear that no column names the person.
        by_path = "{user}" in (source.pattern or "") or source.format in layouts.MODULES
        for input_file, path_fields in files:
            if (
                by_path
                and "user" in path_fields
                and not people.wants(label_text(path_fields["user"]))
            ):
                continue
            try:
                raw = reader(input_file, source)
                by_path = by_path or raw.users is None
                channels = channels or raw.channel_names
                yield from cutter.cut(
                    input_file.name, _in_order(input_file.name, raw, channels), path_fields
                )
            except NoSamples as error:
                if len(files) == 1:
                    raise
                warn(f"{error} It is passed over.")


def _plan(input_files: list[InputFile], source: Source) -> tuple[NamedFiles, Reader]:
    """Which files to read, what their paths say, and what reads them."""
    layout: str | None = source.format
    general = [option for option in GENERAL_OPTIONS if getattr(source, option) is not None]
    if layout == "auto" and not general:
        layout = layouts.format_of(input_files)
    if layout in layouts.MODULES:
        if general:
            raise MyoflowError(f"{general[0]}: the layout of {layout} is fixed. Leave this out.")
        module = import_module(f"{layouts.__package__}.{layouts.MODULES[layout]}")
        if files := module.name_files(input_files):
            return files, lambda input_file, _: _narrowed(
                input_file.name, module.read(input_file, source), source
            )
        raise MyoflowError(
            f"{source.path}: it holds no files of {layout}. "
            "For recordings of your own, choose dataset=csv as well as dataset.path."
        )
    readable, reader = choose(input_files, source)
    if source.pattern is None:
        return by_folders(readable), reader
    files = by_pattern(readable, source.pattern)
    matched = {input_file.name for input_file, _ in files}
    if left := [e.name for e in readable if e.name not in matched and e.suffix in SUFFIXES]:
        warn(f"pattern: files that do not match are left out: {len(left)}, such as {left[0]}.")
    return files, reader


def _narrowed(name: str, raw: RawRecording, source: Source) -> RawRecording:
    """In a public set, emg_columns and acc_columns count channels."""

    def kept(values: Array | None, option: str) -> Array | None:
        if values is None or (wanted := getattr(source, option)) is None:
            return values
        chosen = pick(name, option, wanted, [""] * values.shape[1])
        return values[:, chosen] if chosen else None

    emg = kept(raw.emg, "emg_columns")
    return replace(raw, emg=raw.emg if emg is None else emg, acc=kept(raw.acc, "acc_columns"))


def _in_order(name: str, raw: RawRecording, channels: tuple[str, ...] | None) -> RawRecording:
    """Put named channels in the order that the first file had them."""
    names = raw.channel_names
    if names is None or channels is None or names == channels or len(names) != len(channels):
        return raw
    if len(set(names)) == len(names) and set(names) == set(channels):
        order = [names.index(channel) for channel in channels]
        return replace(raw, emg=raw.emg[:, order], channel_names=channels)
    warn(
        f"{name}: its channels are {', '.join(names)}, and the first file's are "
        f"{', '.join(channels)}. They are matched in this order."
    )
    return raw


def _check_agreement(recording: Recording, first: str, rate: float, channels: int) -> None:
    if recording.emg.shape[1] != channels:
        raise MyoflowError(
            f"{recording.source}: it has {recording.emg.shape[1]} EMG channels, and {first} has "
            f"{channels}. Keep each device's files apart, or pass --read emg_columns=1-8."
        )
    if not same_rate(recording.rate, rate):
        raise MyoflowError(
            f"{recording.source}: its rate is {recording.rate:g} Hz, and that of {first} is "
            f"{rate:g} Hz. Keep files of different rates apart, or pass --rate if their "
            "clocks are wrong."
        )
