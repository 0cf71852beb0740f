"""The `myoflow` command."""

import errno
import os
import sys

import typer

from myoflow.cli import data, models, registry, segment, serving, training
from myoflow.errors import MyoflowError

app = typer.Typer(
    help="From forearm EMG recordings to a deployed hand-gesture recogniser.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for group in (data, segment, training, models, registry, serving):
    app.add_typer(group.app)


def main() -> None:
    try:
        app()
    except MyoflowError as error:
        sys.exit(f"error: {error}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        fix = "Free some space and run again." if full else "Check the path and its permissions."
        sys.exit(f"error: {where}{error.strerror or error}. {fix}")
