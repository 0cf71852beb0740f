"""Commands that look at recordings, and the options of every command that reads them."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from myoflow.errors import MyoflowError

if TYPE_CHECKING:
    from myoflow.recordings.source import Source

app = typer.Typer()

RateOption = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sampling rate, where the files do not say."),
]
ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="How to read the files: any key of conf/dataset/csv.yaml, such as "
        "emg_columns=1-8 or 'pattern={user}/{label}.csv'. Repeatable.",
    ),
]


def source_from(data: str, rate: float | None, read: list[str] | None) -> "Source":
    """The Source that a command's DATA, --rate and --read describe."""
    from myoflow.recordings.source import Source

    options: dict[str, Any] = {}
    for setting in read or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise MyoflowError(f"--read {setting}: write KEY=VALUE, such as emg_columns=1-8.")
        group, dot, inner = key.strip().partition(".")
        if dot and isinstance(options.setdefault(group, {}), dict):
            options[group][inner] = value
        else:
            options[group] = value
    if rate is not None:
        options["rate"] = rate
    return Source.resolve(data, **options)
