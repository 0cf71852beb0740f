"""Writing a model as one ONNX file."""

from pathlib import Path

from myoflow.commands.models import open_model
from myoflow.console import say, warn
from myoflow.errors import MyoflowError
from myoflow.files import write_atomically
from myoflow.onnx_export.recognizer import acc_axes, exported, output_of
from myoflow.runtime.manifest import FILE_NAME


def export_model(name: str, user: str | None, profiles: Path | None, out: Path) -> None:
    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise MyoflowError(f"--out {out}: give a file's name that ends in .onnx.")
    folder = out.resolve().parent
    if folder.name == "models" and (folder.parent / FILE_NAME).is_file():
        raise MyoflowError(f"--out {out}: a bundle keeps its networks there. Write it elsewhere.")
    model = open_model(name, profiles)
    wearer, front_end = model.wearer(user), model.front_end
    if wearer.profile_use == "stale":
        raise MyoflowError(
            f"--user {user}: their profile is for another model, so the file would lack it. "
            "Calibrate again."
        )
    try:
        content = exported(wearer, model.version)
    except MyoflowError as error:
        raise MyoflowError(f"{name}: cannot be exported, as {error}") from None
    write_atomically(out, content)
    inputs = f"`emg` (windows, {front_end.context}, {front_end.signal.channels})"
    if axes := acc_axes(front_end):
        inputs += f" and `acc` (windows, {front_end.context}, {axes})"
    output, names = output_of(wearer)
    say(
        f"It takes {inputs} at {front_end.signal.rate:g} Hz, and gives `{output}` of "
        f"{', '.join(names)}. It does not screen for faults or adapt."
    )
    if front_end.signal.movements:
        warn("the file classifies single windows. Finding whole movements needs a myoflow stream.")
