"""A dataclass's fields as options: their types, defaults and help, and the checking of given values."""

import inspect
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from mpppfw.errors import InputError

_WORDS = {
    int: ("a whole number", "whole numbers"),
    float: ("a number", "numbers"),
    bool: ("true or false", "booleans"),
    str: ("text", "texts"),
    NoneType: ("null", "nulls"),
}
_SEQUENCES = (Sequence, tuple, list)


class _Mismatch(Exception):
    """A value is not of the annotated type."""


@dataclass(frozen=True)
class Option:
    """One field of a plugin."""

    name: str
    type: Any  # the resolved annotation
    default: Any  # dataclasses.MISSING where the option must be given
    owner: Any  # the class

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def expects(self) -> str:
        """The type, in words."""
        return _in_words(self.type)

    @property
    def help(self) -> str:
        """The comment at the end of the field's line, where the source can be read."""
        declarer = next(c for c in self.owner.__mro__ if self.name in inspect.get_annotations(c))
        with suppress(OSError, TypeError):
            if found := re.search(
                rf"^\s+{self.name}:.*?\s# (.*)$", inspect.getsource(declarer), re.MULTILINE
            ):
                return found[1].strip()
        return ""

    def check(self, label: str, value: Any) -> Any:
        """The value as the annotated type, with lists as tuples and NumPy's scalars as Python's."""
        value = plain(value)
        try:
            return _convert(value, self.type)
        except _Mismatch:
            raise InputError(f"{label}.{self.name} is {value!r}; give {self.expects}.") from None


def options_of(cls: Any) -> tuple[Option, ...]:
    """In the order of the constructor's arguments."""
    hints = get_type_hints(cls)
    return tuple(
        Option(f.name, hints[f.name], f.default if f.default_factory is MISSING else f.default_factory(), cls)
        for f in sorted(fields(cls), key=lambda f: bool(f.kw_only))
        if f.init
    )


def plain(value: Any) -> Any:
    """Python's scalars for NumPy's, and lists for every other sequence."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return value


def _convert(value: Any, annotation: Any) -> Any:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        # The value's own type goes first, so that 1 stays an integer in `float | int`.
        for member in sorted(arguments, key=lambda member: member is not type(value)):
            with suppress(_Mismatch):
                return _convert(value, member)
        raise _Mismatch
    if origin is Literal:
        if not any(type(value) is type(choice) and value == choice for choice in arguments):
            raise _Mismatch
        return value
    if origin in _SEQUENCES:
        if not isinstance(value, list):
            raise _Mismatch
        if not _is_fixed_tuple(annotation):
            arguments = (arguments[0] if arguments else Any,) * len(value)
        if len(arguments) != len(value):
            raise _Mismatch
        return tuple(map(_convert, value, arguments))
    if origin in _WORDS:
        return _convert_scalar(value, origin)
    return tuple(_convert(item, Any) for item in value) if isinstance(value, list) else value


def _convert_scalar(value: Any, kind: type) -> Any:
    if kind in (int, float):
        if type(value) not in (int, float) or value != value or (kind is int and value % 1 != 0):
            raise _Mismatch
        return kind(value)
    if not isinstance(value, kind):
        raise _Mismatch
    return value


def _is_fixed_tuple(annotation: Any) -> bool:
    return get_origin(annotation) is tuple and bool(get_args(annotation)) and ... not in get_args(annotation)


def _in_words(annotation: Any, plural: bool = False) -> str:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return (" or " if plural else ", or ").join(_in_words(member, plural) for member in arguments)
    if origin is Literal:
        return " or ".join(map(str, arguments))
    if origin in _SEQUENCES:
        count = f"{len(arguments)} " if _is_fixed_tuple(annotation) else ""
        items = _in_words(arguments[0], True) if arguments and len({*arguments} - {...}) == 1 else "values"
        return f"{'lists' if plural else 'a list'} of {count}{items}"
    return _WORDS.get(origin, ("a value", "values"))[plural]
