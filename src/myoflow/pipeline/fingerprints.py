"""Which source files a stage runs, and a hash of each.

DVC takes a fixed list of paths per stage, but a method's real dependencies are whatever it
imports. So each stage depends on one small file that lists them.
"""

import ast
import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]


def fingerprint(*modules: str) -> str:
    """A line for each of our modules that `modules` import. Comments and layout do not count."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen and _path(module):
            seen.add(module)
            waiting += _read(module)[1]
    return "".join(f"{_read(module)[0]}  {module}\n" for module in sorted(seen))


def _path(module: str) -> Path | None:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path if module.startswith("myoflow.") and path.is_file() else None


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """The module's hash, and every name that it imports."""
    path = _path(module)
    assert path is not None
    tree = ast.parse(path.read_bytes(), str(path))
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imported += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""  # a docstring
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:16], imported
