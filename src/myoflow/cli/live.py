"""Commands that read a live signal."""

import csv
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myoflow.cli import export
from myoflow.cli.data import RateOption, ReadOption, source_from
from myoflow.cli.options import ProfilesOption, RejectOption, UserOption, VoteOption
from myoflow.errors import MyoflowError

if TYPE_CHECKING:
    from myoflow.live.feed import Feed

app = typer.Typer()
app.add_typer(export.app)

SourceArgument = Annotated[
    str, typer.Argument(help="lsl, lsl:NAME, brainflow:BOARD, or recordings to replay.")
]
DeviceOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE", help="For BrainFlow, such as serial_port=/dev/ttyUSB0. Repeatable."
    ),
]
ChannelsOption = Annotated[str | None, typer.Option(help="Keep only these, such as 1-4,7.")]


@app.command()
def live(
    source: SourceArgument,
    model: Annotated[
        str | None,
        typer.Option(help="A bundle's folder or an MLflow URI. By default, the champion."),
    ] = None,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Let this server decide, and feed its page.")
    ] = None,
    user: UserOption = None,
    reject_below: RejectOption = 0.0,
    vote: VoteOption = 1,
    seconds: Annotated[
        float | None, typer.Option(min=0, max=1e9, help="Stop after so long.")
    ] = None,
    channels: ChannelsOption = None,
    device: DeviceOption = None,
    profiles: ProfilesOption = None,
    rate: RateOption = None,
    read: ReadOption = None,
) -> None:
    """Print decisions on a live signal as CSV, or feed a server's live page."""
    from myoflow.live import deciding
    from myoflow.live.replay import replayed
    from myoflow.live.sources import open_feed
    from myoflow.recordings.writing import spreadsheet_safe
    from myoflow.runtime.recognizer import Recognizer
    from myoflow.tracking.model_watcher import fetch, profiles_for

    if server and model:
        raise MyoflowError("--model: a server decides with its own. Give --model or --server.")
    recognizer = None
    if not server:
        with tempfile.TemporaryDirectory() as scratch:
            bundle = fetch(model, Path(scratch))
            recognizer = Recognizer.load(bundle, profiles=profiles or profiles_for(model))

    def replay() -> "Feed":
        return replayed(source_from(source, rate, read), recognizer.rate if recognizer else None)

    with (
        suppress(KeyboardInterrupt),
        open_feed(source, rate, device or [], channels, replay) as feed,
    ):
        options = deciding.Options(user, feed.rate, reject_below, vote)
        decide = (
            deciding.here(recognizer, options)
            if recognizer
            else deciding.on_server(server or "", options)
        )
        out = csv.writer(sys.stdout, lineterminator="\n")
        limited = feed if seconds is None else feed.lasting(seconds)
        for number, made in enumerate(deciding.decisions(limited, decide)):
            if number == 0:
                out.writerow(["sample", "time", "gesture", "confidence", "strength"])
            time, gesture = f"{made.sample / feed.rate:.4f}", spreadsheet_safe(made.gesture or "")
            out.writerow(
                [made.sample, time, gesture, f"{made.confidence:.6f}", f"{made.strength:.3f}"]
            )
            sys.stdout.flush()


@app.command()
def record(
    source: SourceArgument,
    gestures: Annotated[str, typer.Option(help="Names with commas between, such as rest,fist.")],
    user: Annotated[str, typer.Option(help="The wearer's name.")],
    out: Annotated[Path, typer.Option(help="The data set's folder. Files go in USER/SESSION.")],
    session: Annotated[str | None, typer.Option(help="By default, the next number.")] = None,
    repetitions: Annotated[int, typer.Option(min=1, help="How often to go through them.")] = 5,
    hold: Annotated[float, typer.Option(min=0.1, max=600, help="Seconds for each gesture.")] = 3.0,
    pause: Annotated[float, typer.Option(min=0, max=600, help="Seconds to get ready.")] = 2.0,
    channels: ChannelsOption = None,
    device: DeviceOption = None,
    rate: RateOption = None,
    read: ReadOption = None,
) -> None:
    """Prompt for gestures, and save labelled recordings to train or calibrate with."""
    from myoflow.live import prompting
    from myoflow.live.replay import replayed
    from myoflow.live.sources import open_feed

    names = tuple(name.strip() for name in gestures.split(","))
    routine = prompting.Routine(names, repetitions, hold, pause)
    folder = prompting.session_folder(out, user, session)

    def replay() -> "Feed":
        return replayed(source_from(source, rate, read), None)

    with open_feed(source, rate, device or [], channels, replay) as feed:
        for path in prompting.record(feed, routine, folder):
            print(path, flush=True)
