"""A scenario's dict as the TOML text that the native module checks and reads."""

import json
import os
from collections.abc import Mapping
from typing import Any


def dumps(keys: Mapping[str, Any]) -> str:
    """Write `keys`, without those that are `None`."""
    return "\n".join(_pairs(keys, ""))


def _pairs(keys: Mapping[str, Any], section: str) -> list[str]:
    return [
        f"{_value(str(key), section)} = {_value(value, f'{section}{key}')}"
        for key, value in keys.items()
        if value is not None
    ]


def _value(value: Any, key: str) -> str:
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return repr(value)
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
        case Mapping():
            return f"{{{', '.join(_pairs(value, f'{key}.'))}}}"
        case list() | tuple() | range():
            return f"[{', '.join(_value(item, key) for item in value)}]"
    raise TypeError(f"scenario, key `{key}`: cannot be {type(value).__name__}")
