"""Keeping recordings out of the commits that DVC makes."""

import re
import shutil
import subprocess
from pathlib import Path

from myoflow.console import say


def keep_out_of_git(path: Path) -> None:
    """`dvc exp run` commits any dependency that git does not ignore, and a push publishes it."""
    if not (shutil.which("git") and path.exists()):
        return
    inside = _git(
        "ls-files", "--others", "--exclude-standard", "--directory", "--", f":(literal){path}"
    )
    top, excludes = (
        _git("rev-parse", "--show-toplevel"),
        _git("rev-parse", "--git-path", "info/exclude"),
    )
    if not inside or not path.resolve().is_relative_to(top) or path.resolve() == Path(top):
        return
    pattern = re.sub(r"([][*?\\])", r"\\\1", path.resolve().relative_to(top).as_posix())
    Path(excludes).parent.mkdir(exist_ok=True)
    with Path(excludes).open("a", encoding="utf-8") as file:
        file.write(f"\n/{pattern}\n")
    say(f"{path}: added to {excludes}, so that no experiment commits the recordings.")


def _git(*arguments: str) -> str:
    """Its output, which is empty outside a repository."""
    return subprocess.run(["git", *arguments], capture_output=True, text=True).stdout.strip()
