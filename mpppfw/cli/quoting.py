"""Gets the user's words through Hydra's override grammar and OmegaConf's interpolation unchanged.

Left alone, they reject commas, parentheses and accents, read 2020 as a number and expand ${...}.
"""

import re
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

PATH_KEYS = {"events", "model", "out", "outlines", "data.subjects", "data.domain"}
_LIST_KEYS = {"data.coords", "data.periodic"}
_SINGLE_KEYS = {"out", "data.delimiter", "data.decimal"}  # a comma in these never makes a sweep
_SWITCHED_OFF = {"data.mark", "data.exposure"}  # these take false as well as a name
_CLOSERS = {"[": "]", "(": ")", "{": "}"}


def escape(text: str) -> str:
    """Text that OmegaConf resolves to `text`."""
    return re.sub(r"(\\*)\$\{", lambda found: found[1] * 2 + r"\${", text)


def quote(text: str) -> str:
    """An override's value that reaches the config as `text`."""
    return QuotedString(escape(text), Quote.single).with_quotes()


def protect(override: str, *, sweeping: bool) -> str:
    """The override with its names and paths quoted."""
    left, equals, value = override.partition("=")
    key = left.lstrip("+~")
    if not equals or key.startswith("hydra/"):
        return override
    if key in PATH_KEYS and value and is_path(value):
        return f"{left}={quote(value)}"
    if key not in PATH_KEYS and (not key.startswith("data.") or key == "data.lonlat"):
        return override if value.isascii() else f"{left}={_quote_accents(value)}"
    alternatives = _split(value) if sweeping and key not in _SINGLE_KEYS else [value]
    return f"{left}={','.join(_text_value(key, item) for item in alternatives)}"


def is_path(text: str) -> bool:
    """Whether something of that name exists."""
    try:
        return Path(text).expanduser().exists()
    except (OSError, RuntimeError, ValueError):  # too long for a name, or ~ of an unknown user
        return False


def _text_value(key: str, value: str) -> str:
    if value == "null" or (key in _SWITCHED_OFF and value.lower() == "false"):
        return value
    if key == "data.domain" and _is_wrapped(value, "[", "]"):
        return _quote_accents(value)
    if key == "data.periodic" and _is_wrapped(value, "{", "}"):
        return value
    if key in _LIST_KEYS:
        names = _split(value[1:-1] if _is_wrapped(value, "[", "]") else value)
        return f"[{','.join(quote(_unquote(name)) for name in names if name)}]"
    return quote(_unquote(value))


def _quote_accents(value: str) -> str:
    """Quote only the items that are not ASCII, so that numbers stay numbers."""
    if len(items := _split(value)) > 1:
        return ",".join(map(_quote_accents, items))
    if _is_wrapped(value, "[", "]"):
        return f"[{_quote_accents(value[1:-1])}]"
    return value if value.isascii() else quote(_unquote(value))


def _split(value: str) -> list[str]:
    """Split at the commas that stand outside brackets and quotes."""
    items, start = [], 0
    awaited: list[str] = []
    for at, char in enumerate(value):
        if awaited and char == awaited[-1]:
            awaited.pop()
        elif awaited and awaited[-1] in "'\"":
            continue
        elif char in _CLOSERS and _CLOSERS[char] in value[at:]:
            awaited.append(_CLOSERS[char])
        elif char in "'\"" and value[:at].rstrip()[-1:] in ("", ",", "["):  # not an apostrophe
            awaited.append(char)
        elif char == "," and not awaited:
            items.append(value[start:at])
            start = at + 1
    return [item.strip() for item in [*items, value[start:]]]


def _unquote(value: str) -> str:
    """The user may have quoted and escaped it for Hydra already."""
    for mark in "'\"":
        if _is_wrapped(value, mark, mark):
            return value[1:-1].replace(f"\\{mark}", mark).replace(r"\${", "${")
    return value


def _is_wrapped(value: str, opener: str, closer: str) -> bool:
    return len(value) > 1 and value[0] == opener and value[-1] == closer
