"""What streams have adapted to, kept by name beside the profiles for the next to start from."""

from contextlib import suppress
from pathlib import Path

from myoflow.files import write_atomically
from myoflow.runtime.archive import header, pack, read_archive
from myoflow.runtime.profiles import file_name, saved_at, wearer_name
from myoflow.runtime.streaming.adapter import Adapter

FORMAT_VERSION = 1
_MAX_KEPT = 1000


class SavedState:
    def __init__(self, root: Path, name: str) -> None:
        self._path = root / "streams" / file_name(wearer_name(name, "resume"))

    def load(self, adapter: Adapter) -> None:
        """A state that is missing, damaged or of another model leaves it to start afresh."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored, groups = read_archive(self._path, FORMAT_VERSION)
            if stored["key"] == adapter.key:
                adapter.resume(groups["state"])

    def save(self, adapter: Adapter) -> None:
        stored = header(format_version=FORMAT_VERSION, key=adapter.key)
        write_atomically(self._path, pack({"header": stored, "state": adapter.state()}))
        for oldest in sorted(self._path.parent.glob("*.npz"), key=saved_at)[:-_MAX_KEPT]:
            oldest.unlink(missing_ok=True)
