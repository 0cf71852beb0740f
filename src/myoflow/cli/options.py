"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

UserOption = Annotated[str | None, typer.Option(help="Whose model or profile to use.")]
RejectOption = Annotated[float, typer.Option(help="Name no gesture below this confidence.")]
VoteOption = Annotated[int, typer.Option(help="Take the majority of so many decisions.")]
AdaptOption = Annotated[
    bool,
    typer.Option("--adapt", help="Follow a band that has turned, and gains that have changed."),
]
ResumeOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="With --adapt: keep what it learns, and start from that."),
]
GesturesOption = Annotated[
    str | None, typer.Option(metavar="A,B,C", help="Answer with these gestures only.")
]
EventsOption = Annotated[
    bool, typer.Option("--events", help="Give one row for each gesture that is made.")
]
WakeOption = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="With --events: give none until this sequence is made."),
]
ProfilesOption = Annotated[
    Path | None,
    typer.Option(
        envvar="MYOFLOW_PROFILES",
        help="Where wearers' profiles are kept. By default in the bundle's folder, in "
        "mlflow/profiles for a model from MLflow, or in your data folder for the starter.",
    ),
]
KeepSignalOption = Annotated[
    bool,
    typer.Option(
        envvar="MYOFLOW_KEEP_SIGNAL",
        help="Store each calibration's signal, so that its profile outlives a new model.",
    ),
]
