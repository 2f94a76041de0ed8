"""What the JSON forms share: exact numbers, a version, and errors with a place."""

import json
import re
import sys
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.text.files import NotAnInstance, quoted

VERSION = 1
"""What a file is that states no version."""


def is_json(text: str) -> bool:
    return re.match(r'\s*\{\s*["}]', text) is not None


def load_document(text: str, source: str, form: str, key: str, latest: int = VERSION) -> dict[str, Any]:
    """An object of this form with a list under `key`. Its decimals are left as text, so none is rounded."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in pairs:
            if name in found:
                raise InputError(f"{source}: the key {quoted(name)} is repeated in one object; keep one")
            found[name] = value
        return found

    wrong_form = NotAnInstance(f'{source}: not a {form} file; give one JSON object with a list "{key}"')
    keep = sys.intern  # a matrix repeats few numbers many times
    try:
        document = json.loads(text, object_pairs_hook=unique, parse_float=keep, parse_constant=keep)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] == "{":  # JSON Lines
            raise wrong_form from None
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "correct it, and check that the file is not cut off"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):  # the latter of an integer with thousands of digits
        raise wrong_form from None
    if not isinstance(document, dict) or document.get("format", form) != form:
        raise wrong_form
    version = scalar(document.get("version", str(VERSION)))
    if version.removesuffix(".0") not in map(str, range(1, latest + 1)) and (
        key in document or "format" in document
    ):
        raise InputError(
            f"{source}: the file has version {quoted(version)}, and this psumaa reads up to version "
            f"{latest}; upgrade psumaa"
        )
    if not isinstance(document.get(key), list):
        raise wrong_form
    return document


def scalar(value: Any) -> str:
    """A loaded value as a cell."""
    if isinstance(value, str):
        return value.strip()
    return {type(None): "", list: "[...]", dict: "{...}"}.get(type(value), str(value).lower())


def value_text(value: Any) -> str:
    """On one line. Unlike `json.dumps`, this keeps all the digits of a Decimal."""
    if isinstance(value, dict):
        return object_text({key: value_text(each) for key, each in value.items()})
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value, default=datetime.isoformat)


def object_text(members: Mapping[str, str]) -> str:
    """An object on one line, from values that are JSON text already."""
    return "{" + ", ".join(f'"{key}": {value}' for key, value in members.items()) + "}"


def list_text(items: Iterable[str]) -> str:
    """A list within a document, with an item a line."""
    text = ",\n    ".join(items)
    return f"[\n    {text}\n  ]" if text else "[]"


def document_text(members: Mapping[str, str], form: str | None, version: int = VERSION) -> str:
    """An object with a member a line, headed by its form and version if it has a form."""
    head = {"format": f'"{form}"', "version": str(version)} if form else {}
    return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in {**head, **members}.items()) + "\n}\n"
