"""Python values as the KEY=VALUE assignments of `--set`."""

import json
import os
from collections.abc import Mapping

import numpy as np

from ._errors import InputError


def assignments(overrides: Mapping[str, object]) -> list[str]:
    if not isinstance(overrides, Mapping):
        raise InputError(f'the overrides are {overrides!r}; give a mapping, as in {{"time.fps": 60}}')
    return [f"{key}={_toml(value, key)}" for key, value in overrides.items()]


def _toml(value: object, key: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    match value:
        case bool() | str():
            # TOML spells both as JSON does.
            return json.dumps(value, ensure_ascii=False)
        case int() | float():
            return str(value)
        case list() | tuple():
            return "[" + ", ".join(_toml(entry, key) for entry in value) + "]"
        case Mapping():
            entries = (f"{_toml(str(name), key)} = {_toml(entry, key)}" for name, entry in value.items())
            return "{" + ", ".join(entries) + "}"
    raise InputError(f"the override of `{key}` holds {value!r}; give numbers, text, booleans, lists or dicts")
