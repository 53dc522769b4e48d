"""Model files that ship with the package."""

import tomllib
from importlib.resources import files

from symbolic_polling.errors import unknown


def titles() -> dict[str, str]:
    """Return the title of each example, by name."""
    return {name: tomllib.loads(text(name))["title"] for name in names()}


def text(name: str) -> str:
    """Return an example's model file."""
    plain = name.lower().removesuffix(".toml").replace("_", "-")
    if plain not in names():
        raise unknown("example", name, names())
    return files(__name__).joinpath(f"{plain}.toml").read_text(encoding="utf-8")


def names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in files(__name__).iterdir() if file.name.endswith(".toml"))
