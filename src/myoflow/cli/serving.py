"""Commands that serve a model."""

from pathlib import Path
from typing import Annotated

import typer

from myoflow.cli.data import RateOption, ReadOption, source_from
from myoflow.cli.options import KeepSignalOption, ProfilesOption

app = typer.Typer()

ModelArgument = Annotated[
    str | None,
    typer.Argument(help="A bundle's folder, `starter` or an MLflow URI. By default, the champion."),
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
    keep_signal: KeepSignalOption = True,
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
    from myoflow.commands.serve import serve

    settings = {
        "port": port,
        "grpc_port": grpc_port,
        "host": host,
        "workers": workers,
        "profiles": profiles,
        "keep_signal": keep_signal,
        "without_token": without_token or None,
        "origins": ",".join(allow_origin) if allow_origin else None,
        "tls_cert": tls_cert,
        "tls_key": tls_key,
    }
    serve(model, source_from(replay, rate, read) if replay else None, settings)


@app.command()
def pack(
    out: Annotated[Path, typer.Option(help="A new folder.")],
    model: ModelArgument = None,
    with_profiles: Annotated[
        bool, typer.Option("--with-profiles", help="Also pack wearers' profiles and their signal.")
    ] = False,
    profiles: ProfilesOption = None,
) -> None:
    """Put a model and the service in one folder, for `bentoml build`."""
    from myoflow.commands.pack import pack

    version = pack(model, out, with_profiles, profiles)
    print(f"Packed {version}. Build its Bento with: cd {out} && bentoml build")
