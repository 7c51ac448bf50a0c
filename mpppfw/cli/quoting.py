"""Gets the user's words through Hydra's override grammar and OmegaConf's interpolation unchanged.

Left alone, they reject commas, parentheses and accents, read 2020 as a number and expand ${...}.
"""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import OmegaConf, open_dict

PATH_KEYS = {"events", "model", "out", "outlines", "data.subjects", "data.domain"}
_LIST_KEYS = {"data.coords", "data.periodic"}
_SINGLE_KEYS = {"out", "data.delimiter", "data.decimal"}  # a comma in these never makes a sweep
# These take false as well as a name.
_SWITCHED_OFF = {"data.mark", "data.exposure", "data.step", "data.count", "data.window", "data.origin"}
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_READABLE = re.compile(r"(?:[\w \t/:+.$%*@?|-]|\\[ -~]|\$\{[^}]*\})*", re.ASCII)  # to Hydra, without quotes
_MISREAD = re.compile(r"null|nan|[+-]?inf|[\d.+-]+_[\d_.]+", re.IGNORECASE)  # 18_25 would become 1825
_ENCODED = re.compile(r"%u(0[0-9a-f]{5})")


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
        items = _split(value)
        is_plain = value.isascii() and not any(map(_is_container, items))
        return override if is_plain else f"{left}={','.join(_option_value(key, item) for item in items)}"
    alternatives = _split(value) if sweeping and key not in _SINGLE_KEYS else [value]
    return f"{left}={','.join(_data_value(key, item) for item in alternatives)}"


def is_path(text: str) -> bool:
    """Whether something of that name exists."""
    try:
        return Path(text).expanduser().exists()
    except (OSError, RuntimeError, ValueError):  # too long for a name, or ~ of an unknown user
        return False


def decoded(text: str) -> str:
    """With the keys of {key:value} as they were typed."""
    return _ENCODED.sub(lambda found: chr(int(found[1], 16)), text)


def decode_keys(config: Any) -> None:
    """In place, at any depth, and without resolving anything."""
    plain: Any = OmegaConf.to_container(config, resolve=False)
    for name, item in plain.items() if isinstance(plain, dict) else enumerate(plain):
        if isinstance(item, dict | list) and _ENCODED.search(str(item)):
            decode_keys(config[name])
        if (typed := decoded(str(name))) != str(name):
            with open_dict(config):
                config[typed] = config[name] if isinstance(item, dict | list) else item
                del config[name]


def _data_value(key: str, value: str) -> str:
    if value == "null" or (key in _SWITCHED_OFF and value.lower() == "false"):
        return value
    if _is_container(value) and value[0] in _CONTAINERS.get(key, {}):
        return _nested(value, _CONTAINERS[key][value[0]], _column_key)
    if key in _LIST_KEYS:
        return f"[{','.join(_name(name) for name in _split(value) if name)}]"
    return _name(value)


def _option_value(key: str, value: str) -> str:
    """Hydra's own forms, such as range(3) and ${seed}, keep their meaning."""
    if _is_container(value):
        return _nested(value, _level if key == "mark.levels" else _plain, _plain_key)
    return value if value.isascii() else _name(value)


def _nested(value: str, leaf: Callable[[str], str], key: Callable[[str], str]) -> str:
    """A list or a mapping of any depth, with `leaf` applied to each item and `key` to each key."""
    if not _is_container(value):
        return leaf(value)
    items = []
    for item in filter(None, _split(value[1:-1])):
        if value[0] == "[":
            items.append(_nested(item, leaf, key))
        elif colons := [at for at in _outermost(item) if item[at] == ":"]:
            name, content = item[: colons[0]].strip(), item[colons[0] + 1 :].strip()
            items.append(f"{key(name)}:{_nested(content, leaf, key)}")
        else:
            items.append(item)  # for Hydra to refuse
    return f"{value[0]}{','.join(items)}{value[-1]}"


def _name(text: str) -> str:
    return quote(_unquote(text))


def _plain(text: str) -> str:
    """Quoted only if Hydra could not read it, so that numbers stay numbers. A typing slip stays one."""
    is_unclosed = text[:1] in ("[", "{") and _CLOSERS[text[0]] not in text
    return text if _READABLE.fullmatch(text) or _unquote(text) != text or is_unclosed else quote(text)


def _level(text: str) -> str:
    return quote(text) if _MISREAD.fullmatch(text) else _plain(text)


def _plain_key(text: str) -> str:
    return text if re.fullmatch(r"[\w.-]+", text, re.ASCII) else _column_key(text)


def _column_key(text: str) -> str:
    """Hydra allows no quotes around a key, so whatever it might misread is spelt by code point."""
    name = re.sub(r"\\([ ,:=()\[\]{}])", r"\1", _unquote(text))  # Hydra's own escapes
    if re.fullmatch(r"(?!(true|false|null|inf|nan)$)[a-z]\w*", name, re.ASCII | re.IGNORECASE):
        return name
    return "".join(f"%u{ord(char):06x}" for char in name)


# For each key that takes [a list] or {a mapping}, how its items are read.
_CONTAINERS: dict[str, dict[str, Callable[[str], str]]] = {
    "data.coords": {"[": _name},
    "data.domain": {"[": _plain},
    "data.na_values": {"[": _name, "{": _name},
    "data.origin": {"{": _name},
    "data.periodic": {"[": _name, "{": _plain},
    "data.step": {"{": _plain},
    "data.subject": {"[": _name},
    "data.subjects_id": {"[": _name},
    "data.window": {"{": _name},
}


def _split(value: str) -> list[str]:
    """Split at the commas that stand outside brackets and quotes."""
    commas = [-1, *(at for at in _outermost(value) if value[at] == ","), len(value)]
    return [value[start + 1 : end].strip() for start, end in pairwise(commas)]


def _outermost(value: str) -> Iterator[int]:
    """The positions that are outside brackets and quotes, or open them, and follow no backslash."""
    awaited: list[str] = []
    for found in re.finditer(r"\\[,:'\"]|.", value, re.DOTALL):
        at, char = found.start(), found[0]
        if not awaited and len(char) == 1:
            yield at
        if awaited and char == awaited[-1]:
            awaited.pop()
        elif awaited and awaited[-1] in "'\"":
            continue
        elif char in _CLOSERS and _CLOSERS[char] in value[at:]:
            awaited.append(_CLOSERS[char])
        elif char in ("'", '"') and value[:at].rstrip()[-1:] in ",[{:" and char in value[at + 1 :]:
            awaited.append(char)  # not an apostrophe


def _is_container(value: str) -> bool:
    """Not "[a] or [b]"."""
    is_wrapped = _is_wrapped(value, "[", "]") or _is_wrapped(value, "{", "}")
    return is_wrapped and list(_outermost(value)) == [0]


def _unquote(value: str) -> str:
    """The user may have quoted and escaped it for Hydra already."""
    for mark in "'\"":
        if _is_wrapped(value, mark, mark):
            return value[1:-1].replace(f"\\{mark}", mark).replace(r"\${", "${")
    return value


def _is_wrapped(value: str, opener: str, closer: str) -> bool:
    return len(value) > 1 and value[0] == opener and value[-1] == closer
