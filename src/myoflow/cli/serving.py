"""Commands that serve a model, or read a live signal."""

from pathlib import Path
from typing import Annotated

import typer

from myoflow.cli.data import RateOption, ReadOption, source_from

app = typer.Typer()

ModelArgument = Annotated[
    str | None,
    typer.Argument(help="A bundle's folder or an MLflow URI. By default, the champion."),
]
ProfilesOption = Annotated[
    Path | None,
    typer.Option(
        envvar="MYOFLOW_PROFILES",
        help="Where wearers' profiles are kept. By default in the bundle's folder, "
        "or in mlflow/profiles for a model from MLflow.",
    ),
]


@app.command()
def serve(
    model: ModelArgument = None,
    port: Annotated[
        int, typer.Option(envvar="MYOFLOW_PORT", min=1, max=65535, help="For HTTP and the page.")
    ] = 3000,
    grpc_port: Annotated[
        int, typer.Option(envvar="MYOFLOW_GRPC_PORT", min=1, max=65535, help="For gRPC.")
    ] = 50051,
    host: Annotated[
        str, typer.Option(envvar="MYOFLOW_HOST", help="Beyond loopback, set MYOFLOW_TOKEN.")
    ] = "127.0.0.1",
    workers: Annotated[
        int, typer.Option(envvar="MYOFLOW_WORKERS", min=1, help="Processes, each of one core.")
    ] = 1,
    profiles: ProfilesOption = None,
    without_token: Annotated[
        bool, typer.Option("--without-token", help="Serve beyond loopback to anyone at all.")
    ] = False,
    allow_origin: Annotated[
        list[str] | None, typer.Option(help="A site whose pages may call the server. Repeatable.")
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(help="A PEM certificate: turns on TLS.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its key.")] = None,
    replay: Annotated[
        str | None, typer.Option(metavar="DATA", help="A recording for the live page to play.")
    ] = None,
    rate: RateOption = None,
    read: ReadOption = None,
) -> None:
    """Serve a model over HTTP, WebSocket and gRPC, with a live page."""
    from myoflow.pipeline import launch

    settings = {
        "port": port,
        "grpc_port": grpc_port,
        "host": host,
        "workers": workers,
        "profiles": profiles,
        "without_token": without_token or None,
        "origins": ",".join(allow_origin) if allow_origin else None,
        "tls_cert": tls_cert,
        "tls_key": tls_key,
    }
    launch.serve(model, source_from(replay, rate, read) if replay else None, settings)
