"""The pattern that a folder's file names seem to follow."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from myoflow.readers.input_files import InputFile
from myoflow.readers.naming import NamedFiles, compile_pattern, is_session

_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+(?:[-_ ][^\W\d_]+)*|.")
# The words that leave no doubt about the number after them, and those that only hint.
_KEYWORDS = {
    "label": ("gesture label class movement motion pose grasp", "classe c g m gest mov"),
    "repetition": ("trial repetition rep", "r t round take run sample"),
    "user": ("subject participant user person subj sub", "s p"),
    "session": ("session day ses", "d"),
}
_LIKELY_LABELS = 100


@dataclass(frozen=True)
class NamePattern:
    pattern: str
    certain: bool
    """Every file matches, and each field is spelled out in words."""


def suggest_pattern(files: NamedFiles, missing: set[str]) -> NamePattern | None:
    """A pattern that gives some of the `missing` fields, which no column holds."""
    if len(files) < 2:
        return None
    tokens = [_TOKEN.findall(file.stem) for file, _ in files]
    shapes = [
        (*map(_kind, found), file.suffix) for found, (file, _) in zip(tokens, files, strict=True)
    ]
    shape, count = Counter(shapes).most_common(1)[0]
    alike = [i for i, other in enumerate(shapes) if other == shape]
    places = list(zip(*(tokens[i] for i in alike), strict=True))
    group = [files[i] for i in alike]

    parts = [values[0] if len(set(values)) == 1 else "*" for values in places]
    fields: dict[str, int] = {}
    certain = count == len(files)
    for place, values in enumerate(places):
        field, spelled_out = _keyword(places, place) if shape[place] == "#" else (None, False)
        if field and field in missing - fields.keys() and _adds(field, values, group):
            fields[field], parts[place] = place, f"{{{field}}}"
            certain &= spelled_out
    for place, values in enumerate(places):
        if shape[place] == "w" and parts[place] == "*":
            before, after = _shared_ends(values)
            names_label = "label" in missing - fields.keys()
            parts[place] = before + ("{label}" if names_label else "*") + after
            if names_label:
                fields["label"], certain = place, False

    if "label" in missing - fields.keys():
        numbers = [
            place
            for place, values in enumerate(places)
            if parts[place] == "*"
            and len(set(values)) <= _LIKELY_LABELS
            and not _keyword(places, place)[0]
        ]
        if _folders_name_labels([file for file, _ in files]):
            return NamePattern(f"{{label}}/*{shape[-1]}", False)
        if len(numbers) == 1:
            fields["label"], parts[numbers[0]], certain = numbers[0], "{label}", False
    if 2 * count <= len(files) or not fields.keys() - {"repetition"}:
        return None
    pattern = re.sub(r"\*+", "*", "".join(parts)) + shape[-1]
    return NamePattern(pattern, certain) if _works(pattern, group, fields, places) else None


def _kind(token: str) -> str:
    return "#" if token[0] in "0123456789" else "w" if token[0].isalpha() else token


def _keyword(places: list[tuple[str, ...]], place: int) -> tuple[str | None, bool]:
    """The field that the word before a number names, and whether it does so in full."""
    before = [values for values in places[max(0, place - 2) : place] if values[0][0].isalpha()]
    last = {re.split(r"[-_ ]", text)[-1].lower() for text in (before[-1] if before else ())}
    for field, (full, short) in _KEYWORDS.items():
        if len(last) == 1 and last <= {*full.split(), *short.split()}:
            return field, last <= set(full.split())
    return None, False


def _adds(field: str, values: tuple[str, ...], files: NamedFiles) -> bool:
    """Whether it tells files apart that their folders do not."""
    known = [path_fields.get(field) for _, path_fields in files]
    return len(set(zip(known, values, strict=True))) > len(set(known))


def _shared_ends(values: tuple[str, ...]) -> tuple[str, str]:
    """Whole words only: `emg_` of `emg_fist` and `emg_flex`."""
    names = [re.split(r"([-_ ])", value) for value in values]

    def shared(names: list[list[str]]) -> list[str]:
        levels = zip(*(name[:-1] for name in names), strict=False)
        return [level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels)]

    start = shared(names)
    end = shared([name[len(start) :][::-1] for name in names])
    return "".join(start), "".join(reversed(end))


def _folders_name_labels(files: list[InputFile]) -> bool:
    folders = {file.folder.rpartition("/")[2] for file in files}
    wordy = all(not re.search(r"[0-9]", name) and not is_session(name) for name in folders)
    return wordy and len(folders) > 1 and len({file.suffix for file in files}) == 1


def _works(
    pattern: str, files: NamedFiles, fields: dict[str, int], places: list[tuple[str, ...]]
) -> bool:
    """Advice is given only if following it tells the files apart as their names do."""
    try:
        expression = compile_pattern(pattern)
    except ValueError:
        return False
    matches = [match for file, _ in files if (match := expression.search(file.location))]
    return len(matches) == len(files) and all(
        len({match[field] for match in matches})
        == len(set(places[place]))
        == len({(match[field], value) for match, value in zip(matches, places[place], strict=True)})
        for field, place in fields.items()
    )
