"""What tuning decides for a group of folds. The tune stage's output is a list of these."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from myoflow.files import check_format, read_json, write_json

FORMAT_VERSION = 1


class Trial(BaseModel):
    number: int
    settings: dict[str, Any]
    state: str
    """complete, pruned or diverged"""
    score: float | None
    """Balanced accuracy on validation data."""
    curve: list[float]


class Recipe(BaseModel):
    """It spells out all that featurize needs, which so never waits for torch to import."""

    folds: list[str]
    settings: dict[str, Any]
    front_end: dict[str, Any]
    train_stride_ms: float
    max_windows: int | None
    refit: bool
    trials: list[Trial] = []


def write_recipes(path: Path, recipes: list[Recipe]) -> None:
    write_json(
        path, {"format_version": FORMAT_VERSION, "recipes": [r.model_dump() for r in recipes]}
    )


def read_recipes(path: Path) -> list[Recipe]:
    stored = read_json(path)
    check_format(path, stored.get("format_version"), FORMAT_VERSION)
    return [Recipe(**recipe) for recipe in stored["recipes"]]


def recipe_for(fold: str, recipes: list[Recipe]) -> Recipe:
    return next(recipe for recipe in recipes if fold in recipe.folds)
