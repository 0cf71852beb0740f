"""Commands that use a trained model."""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from myoflow.cli.data import RateOption, ReadOption, source_from
from myoflow.console import warn

app = typer.Typer()

Model = Annotated[Path, typer.Argument(help="A bundle's folder.")]
UserOption = Annotated[str | None, typer.Option(help="Whose model or profile to use.")]
RejectOption = Annotated[float, typer.Option(help="Name no gesture below this confidence.")]
VoteOption = Annotated[int, typer.Option(help="Take the majority of so many decisions.")]


@app.command()
def predict(
    model: Model,
    file: str,
    user: UserOption = None,
    rate: RateOption = None,
    read: ReadOption = None,
    reject_below: RejectOption = 0.0,
    vote: VoteOption = 1,
) -> None:
    """Print a recording's decisions as CSV, one for each stride."""
    from myoflow.commands.playback import play
    from myoflow.recordings.writing import spreadsheet_safe
    from myoflow.runtime.loaded_model import LoadedModel

    decisions = play(LoadedModel(model), source_from(file, rate, read), user, reject_below, vote)
    out = csv.writer(sys.stdout, lineterminator="\n")
    for number, (time, decision) in enumerate(decisions):
        if number == 0:
            out.writerow(["sample", "time", "gesture", "confidence"])
        gesture = spreadsheet_safe(decision.gesture or "")
        out.writerow([decision.sample, f"{time:.4f}", gesture, f"{decision.confidence:.6f}"])


@app.command()
def calibrate(
    model: Model,
    data: Annotated[str, typer.Argument(help="One repetition of each gesture, labelled.")],
    user: Annotated[str, typer.Option(help="The wearer's name.")],
    rate: RateOption = None,
    read: ReadOption = None,
    realign: Annotated[
        bool, typer.Option("--realign", help="Only correct a turned band: one gesture will do.")
    ] = False,
) -> None:
    """Add a wearer's profile to a bundle."""
    from myoflow.commands.playback import wearer_recordings
    from myoflow.runtime.recognizer import Recognizer

    recognizer = Recognizer.load(model)
    recordings = wearer_recordings(recognizer, source_from(data, rate, read), user)
    if realign:
        turn = recognizer.realign(recordings, user)
        print(f"Realigned {user}: the band had turned by {turn:+g} electrodes.")
        return
    gestures = recognizer.calibrate(recordings, user)
    recorded = {
        r.gestures[label] for r in recordings for label in set(r.labels.tolist()) if label >= 0
    }
    if missing := [gesture for gesture in gestures if gesture not in recorded]:
        warn(f"{data} has no {', '.join(missing)}: these stay as trained, and may be missed.")
    print(f"Calibrated {user} for {', '.join(gestures)}.")
