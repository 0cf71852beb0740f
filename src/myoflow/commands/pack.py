"""A folder that `bentoml build` turns into a Bento that needs nothing from this machine."""

import re
import shutil
import tempfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from myoflow.errors import MyoflowError
from myoflow.files import new_folder, project_file
from myoflow.runtime.recognizer import Recognizer
from myoflow.tracking.model_watcher import fetch

_LEFT_OUT = shutil.ignore_patterns("__pycache__", ".*", "_project")


def pack(model: str | None, out: Path) -> str:
    """Copy the service, the bundle and myoflow itself into `out`. Returns the model's version.

    myoflow goes in as source, because installing it would bring torch.
    """
    if out.exists() and any(out.iterdir()):
        # Even an earlier pack is kept: a server run from it may have stored profiles there.
        raise MyoflowError(f"{out}: it is not empty. Name a new folder, or remove this one.")
    with tempfile.TemporaryDirectory() as scratch:
        bundle = fetch(model, Path(scratch))
        recognizer = Recognizer.load(bundle)
        with new_folder(out.absolute()) as folder:
            shutil.copytree(project_file("serving"), folder, ignore=_LEFT_OUT, dirs_exist_ok=True)
            shutil.copytree(Path(__file__).parents[1], folder / "myoflow", ignore=_LEFT_OUT)
            shutil.copytree(folder / "page", folder / "myoflow/_project/serving/page")
            shutil.copytree(bundle, folder / "model", ignore=_LEFT_OUT)
            listed = folder / "requirements.txt"
            listed.write_text("".join(map(_pinned, listed.read_text().splitlines(keepends=True))))
    return recognizer.version


def _pinned(line: str) -> str:
    """A requirement at the version that is installed here, with which the model was checked."""
    if not (found := re.match(r"([A-Za-z][\w.-]*)[^;\n]*", line)):
        return line
    try:
        return f"{found[1]}=={version(found[1])}{line[found.end() :]}"
    except PackageNotFoundError:
        return line
