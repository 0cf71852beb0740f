"""What the names of files and folders say: person, session, label and repetition."""

import re

from myoflow.errors import MyoflowError
from myoflow.recordings.entries import Entry

FIELDS = ("user", "session", "label", "repetition")
Named = list[tuple[Entry, dict[str, str]]]


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Match the end of a path. `*` stands for any part of one name."""
    expression, seen = "", set()
    for part in re.split(r"(\{[^{}]*\}|\*+)", pattern.replace("\\", "/")):
        field = part[1:-1]
        if part.startswith("*"):
            expression += "[^/]*?"
        elif not (part.startswith("{") and part.endswith("}")):
            expression += re.escape(part)
        elif field not in FIELDS:
            raise ValueError(f"{part} is no field. Choose from {', '.join(FIELDS)}")
        elif field in seen:
            expression += f"(?P={field})"
        else:
            expression += f"(?P<{field}>{'[0-9]{1,9}' if field == 'repetition' else '[^/]+?'})"
            seen.add(field)
    return re.compile(f"(?:^|/){expression}$", re.IGNORECASE)


def by_pattern(entries: list[Entry], pattern: str) -> Named:
    """The files that match. Folders above the pattern's reach still name people and sessions."""
    expression = compile_pattern(pattern)
    matches = [(entry, m) for entry in entries if (m := expression.search(entry.location))]
    if not matches:
        raise MyoflowError(
            f"pattern: {pattern} matches no file. Make it fit names such as {entries[0].name}."
        )
    named = [(entry, match.groupdict()) for entry, match in matches]
    fields = expression.groupindex
    if "repetition" in fields and min(int(said["repetition"]) for _, said in named) == 0:
        for _, said in named:
            said["repetition"] = str(int(said["repetition"]) + 1)
    # Folders that the pattern only passes through, as in `*/*.csv`, keep their usual meaning.
    levels = pattern.replace("\\", "/").split("/")[:-1]
    reach = next((len(levels) - i for i, level in enumerate(levels) if "{" in level), 0)
    free = [field for field in ("user", "session") if field not in fields]
    above = _from_folders([entry.name.split("/")[: -1 - reach] for entry, _ in named], free)
    return [(entry, more | said) for (entry, said), more in zip(named, above, strict=True)]


def by_folders(entries: list[Entry]) -> Named:
    """`<user>/<session>/file`, where both levels may be left out."""
    folders = [entry.name.split("/")[:-1] for entry in entries]
    return list(zip(entries, _from_folders(folders, ["user", "session"]), strict=True))


def _from_folders(paths: list[list[str]], fields: list[str]) -> list[dict[str, str]]:
    spare = max(map(len, paths)) - len(fields)
    shared = [len(set(level)) == 1 for level in zip(*paths, strict=False)]
    wrappers = max(0, min(spare, [*shared, False].index(False)))
    found = []
    for path in paths:
        levels = path[wrappers:]
        if fields and len(levels) > len(fields):
            levels[len(fields) - 1 :] = ["/".join(levels[len(fields) - 1 :])]
        found.append(dict(zip(fields, levels, strict=False)))
    return found
