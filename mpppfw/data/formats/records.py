"""JSON: a list of records, a record on each line, GeoJSON points, and the layouts that pandas writes."""

import json
import re
from typing import Any

from mpppfw.data.formats.frames import NamedColumns
from mpppfw.errors import InputError

_PREAMBLE = r"\s*(?:(?://|```)[^\r\n]*\s+)*"  # comments, or the fence of a copy from a chat
_START = re.compile(_PREAMBLE + r'(?:\[\s*(?:\{|\[|\]\s*$)|\{\s*(?:"(?:[^"\\]|\\.)*"\s*:|\}))')


def is_json(start: bytes) -> bool:
    return _START.match(start.decode("utf-8-sig", errors="ignore")) is not None


def json_columns(content: bytes, label: str) -> NamedColumns:
    """A record within a record gives columns such as `player.id`."""
    text = re.sub(f"^{_PREAMBLE}", lambda found: "\n" * found[0].count("\n"), content.decode("utf-8-sig"))
    rows = _rows(_parsed(text.rstrip().removesuffix("```"), label))
    if rows is None:
        raise InputError(
            f"{label} is JSON, but holds no one table. Give a list of records, such as "
            '[{"subject": "a", "x": 1.5}, ...], or one record on each line.'
        )
    if not rows:
        raise InputError(f"{label} is empty. It needs a record for each row.")
    flat = [_flattened(row) for row in rows]
    names = dict.fromkeys(name for row in flat for name in row)
    nested = {name.rpartition(".")[0] for name in names}  # null in some rows, and a record in others
    columns = [(name, [row.get(name) for row in flat]) for name in names]
    return [(n, cells) for n, cells in columns if n not in nested or any(c is not None for c in cells)]


def _parsed(text: str, label: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        decoder, gap, records = json.JSONDecoder(), re.compile(r"\s*"), []
        text, end = text.rstrip(), len(text) - len(text.lstrip())
        while end < len(text):
            record, end = decoder.raw_decode(text, end)
            records.append(record)
            end = gap.match(text, end).end()  # type: ignore[union-attr]  # the pattern always matches
        return records
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON; it may be damaged or cut short: {error}.") from error


def _rows(content: Any) -> list[dict[str, Any]] | None:
    if _is_list_of(content, dict):
        return [_feature(row) if row.get("type") == "Feature" else row for row in content]
    if _is_list_of(content, list):  # a header, and then the rows
        return _named(content[0], content[1:])
    if not isinstance(content, dict):
        return None
    if isinstance(content.get("columns"), list) and _is_list_of(content.get("data"), list):
        return _named(content["columns"], content["data"])
    values = list(content.values())
    if lists := [value for value in values if value and _is_list_of(value, dict)]:
        return _rows(lists[0]) if len(lists) == 1 else None
    if _is_list_of(values, list) and len(set(map(len, values))) == 1:
        return _named(list(content), list(zip(*values, strict=True)))
    if _is_list_of(values, dict):
        if all(key.isdecimal() for key in content):  # by row
            return values
        keys = dict.fromkeys(key for column in values for key in column)
        return [{name: column.get(key) for name, column in content.items()} for key in keys]
    return None if any(_is_list_of(value, list | dict) for value in values) else [content]


def _is_list_of(content: Any, kind: Any) -> bool:
    return isinstance(content, list) and all(isinstance(item, kind) for item in content)


def _named(header: list[Any], rows: list[Any]) -> list[dict[str, Any]] | None:
    if any(len(row) != len(header) for row in rows):
        return None
    return [dict(zip(map(str, header), row, strict=True)) for row in rows]


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON point has its place in the column `geometry`."""
    geometry = feature.get("geometry") or {}
    place = geometry.get("coordinates") if geometry.get("type") == "Point" else None
    return {"geometry": place} | dict(feature.get("properties") or {})


def _flattened(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
