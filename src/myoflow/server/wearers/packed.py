"""Where a packed model's profiles live: outside it, so that no Bento ships or loses them."""

import hashlib
from pathlib import Path

from platformdirs import user_data_path

from myoflow.files import write_atomically


def profiles_folder(model: Path, chosen: Path | None) -> Path | None:
    """`chosen`, unless the model lies in a pack or a Bento. Then any that it holds are copied."""
    if not (model.name == "model" and model.absolute().with_name("recognizer.proto").exists()):
        return chosen
    folder = chosen or user_data_path("myoflow") / "bento-profiles"
    _adopt(model / "profiles", folder)
    return folder


def _adopt(packed: Path, folder: Path) -> None:
    """Each file once only, so that a wearer who was deleted does not come back at a restart."""
    present = {path.name for path in folder.glob("*/*.npz")}
    # Signal goes first: a profile that is older than its signal would be refitted.
    for path in sorted(packed.glob("*/*.npz"), key=lambda path: path.parent.name != "signals"):
        content = path.read_bytes()
        receipt = folder / ".adopted" / hashlib.sha256(content).hexdigest()
        if not receipt.exists():
            if path.name not in present:
                write_atomically(folder / path.relative_to(packed), content)
            write_atomically(receipt, b"")
