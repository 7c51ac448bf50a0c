"""Arrow's many types, reduced to numbers, booleans, times and text."""

import uuid

import pyarrow as pa

from mpppfw.errors import InputError


def plain(column: pa.ChunkedArray, name: str, label: str) -> pa.ChunkedArray:
    """Only text stays dictionary-encoded."""
    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        values = kind.value_type
        if types.is_string(values) or types.is_large_string(values) or types.is_string_view(values):
            return column.cast(pa.dictionary(pa.int32(), pa.large_string()))
        chunks = [chunk.dictionary.take(chunk.indices) for chunk in column.chunks]
        return plain(pa.chunked_array(chunks, values), name, label)
    if isinstance(kind, pa.BaseExtensionType):
        return plain(_unwrapped(column), name, label)
    if types.is_null(kind) or types.is_float16(kind):
        return column.cast(pa.float64())
    if types.is_struct(kind):
        raise InputError(
            f"Column {name!r} of {label} holds records. Name one of their fields, as in "
            f"{name}.{kind.field(0).name}."
        )
    if types.is_nested(kind):
        raise InputError(f"Column {name!r} of {label} holds {kind}. Give one number, date or word per row.")
    if kind == pa.binary(16):
        return _uuids(column)
    if types.is_string_view(kind) or "binary" in str(kind):
        return _as_text(column, name, label)
    return column


def _unwrapped(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if kind.extension_name.startswith("pandas."):
        values = kind.to_pandas_dtype().__from_arrow__(column)
        if kind.extension_name == "pandas.period":
            return pa.chunked_array([pa.array(values.to_timestamp())])
        return pa.chunked_array([[str(v) if v == v else None for v in values]], pa.large_string())
    storage = pa.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type)
    return _spelled(storage) if kind.extension_name == "arrow.uuid" else storage


def _uuids(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Sixteen bytes are a UUID unless they are text: older writers leave the type's name out."""
    try:
        return column.cast(pa.binary()).cast(pa.large_string())
    except pa.ArrowInvalid:
        return _spelled(column)


def _spelled(column: pa.ChunkedArray) -> pa.ChunkedArray:
    encoded = column.dictionary_encode().combine_chunks()
    texts = pa.array([str(uuid.UUID(bytes=b)) for b in encoded.dictionary.to_pylist()], pa.large_string())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(encoded.indices, texts)])


def _as_text(column: pa.ChunkedArray, name: str, label: str) -> pa.ChunkedArray:
    try:
        return column.cast(pa.large_string())
    except pa.ArrowException as error:
        try:
            return _spelled(column.cast(pa.binary(16)))  # as Spark and Polars store a UUID
        except pa.ArrowException:
            raise InputError(f"Column {name!r} of {label} holds bytes that are not UTF-8 text.") from error
