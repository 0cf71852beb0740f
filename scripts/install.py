"""Install into this Python's environment with uv, from wherever pip is set up to install from.

python scripts/install.py --editable .

uv is several times as quick as pip, but does not read pip's configuration.
"""

import ast
import os
import subprocess
import sys

PIP = [sys.executable, "-m", "pip"]
UV_FLAGS = {
    "index-url": "--default-index",
    "extra-index-url": "--index",
    "find-links": "--find-links",
    "trusted-host": "--allow-insecure-host",
    "constraint": "--constraint",
}
UV_VARIABLES = {
    "cert": ["SSL_CERT_FILE"],
    "client-cert": ["SSL_CLIENT_CERT"],
    "proxy": ["HTTP_PROXY", "HTTPS_PROXY"],
    "timeout": ["UV_HTTP_TIMEOUT"],
    "default-timeout": ["UV_HTTP_TIMEOUT"],
}


def pip_settings(listing: str) -> dict[str, str]:
    """From `pip config list`. A variable wins over a file's [install], and that over [global]."""
    lines = dict(line.split("=", 1) for line in listing.splitlines() if "=" in line)
    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")
        for key, value in lines.items()
        if key.startswith(section)
    }


def uv_options(settings: dict[str, str]) -> tuple[list[str], dict[str, str]]:
    """The flags and the variables that make uv look where pip would."""
    flags = ["--index-strategy", "unsafe-best-match"]  # pip too takes the best of all its indexes
    for key, flag in UV_FLAGS.items():
        flags += [part for value in settings.get(key, "").split() for part in (flag, value)]
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        flags.append("--no-index")
    variables = {
        name: value for key, value in settings.items() for name in UV_VARIABLES.get(key, ())
    }
    return flags, variables


def main() -> None:
    wanted = ["--constraint", "constraints.txt", *sys.argv[1:]]
    listing = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True).stdout
    flags, variables = uv_options(pip_settings(listing))
    with_uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", *flags, *wanted]
    if subprocess.call(
        [*PIP, "install", "--quiet", "--constraint", "constraints.txt", "uv"]
    ) or subprocess.call(with_uv, env=variables | dict(os.environ)):
        print("uv could not install, so pip will try.", file=sys.stderr)
        sys.exit(subprocess.call([*PIP, "install", *wanted]))


if __name__ == "__main__":
    main()
