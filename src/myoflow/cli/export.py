"""The command that writes a model for other runtimes."""

from pathlib import Path
from typing import Annotated

import typer

from myoflow.cli.models import Model
from myoflow.cli.options import ProfilesOption, UserOption

app = typer.Typer()


@app.command()
def export(
    model: Model,
    out: Annotated[Path, typer.Option(metavar="FILE.onnx", help="The file to write.")],
    user: UserOption = None,
    profiles: ProfilesOption = None,
) -> None:
    """Write front end, network and profile as one ONNX file, for an app with no server."""
    from myoflow.commands.export import export_model

    export_model(model, user, profiles, out)
    print(out)
