"""What the names of files and folders say: person, session, label and repetition."""

import re

from myoflow.errors import MyoflowError
from myoflow.readers.input_files import InputFile

FIELDS = ("user", "session", "label", "repetition")
NamedFiles = list[tuple[InputFile, dict[str, str]]]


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


def by_pattern(input_files: list[InputFile], pattern: str) -> NamedFiles:
    """The files that match. Folders above the pattern's reach still name people and sessions."""
    expression = compile_pattern(pattern)
    matches = [
        (input_file, m)
        for input_file in input_files
        if (m := expression.search(input_file.location))
    ]
    if not matches:
        raise MyoflowError(
            f"pattern: {pattern} matches no file. Make it fit names such as {input_files[0].name}."
        )
    named = [(input_file, match.groupdict()) for input_file, match in matches]
    fields = expression.groupindex
    if (
        "repetition" in fields
        and min(int(path_fields["repetition"]) for _, path_fields in named) == 0
    ):
        for _, path_fields in named:
            path_fields["repetition"] = str(int(path_fields["repetition"]) + 1)
    # Folders that the pattern only passes through, as in `*/*.csv`, keep their usual meaning.
    levels = pattern.replace("\\", "/").split("/")[:-1]
    reach = next((len(levels) - i for i, level in enumerate(levels) if "{" in level), 0)
    free = [field for field in ("user", "session") if field not in fields]
    above = _from_folders(
        [input_file.name.split("/")[: -1 - reach] for input_file, _ in named], free
    )
    return [
        (input_file, more | path_fields)
        for (input_file, path_fields), more in zip(named, above, strict=True)
    ]


def by_folders(input_files: list[InputFile]) -> NamedFiles:
    """`<user>/<session>/file`, where both levels may be left out."""
    folders = [input_file.name.split("/")[:-1] for input_file in input_files]
    return list(zip(input_files, _from_folders(folders, ["user", "session"]), strict=True))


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
