"""From the bytes of a text file, compressed or not and in any encoding, to UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, cast

import pyarrow as pa
from python_calamine import CalamineError

from mpppfw.data.messages import Log, setting
from mpppfw.errors import InputError

Opener = Callable[[], IO[bytes]]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


@contextmanager
def readable(label: str) -> Iterator[None]:
    """Turns the failures of files and their readers into our own error."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"The file {error.filename or label} does not exist. Check the path.") from error
    except PermissionError as error:
        raise InputError(f"Cannot read {error.filename or label}: permission denied.") from error
    except (*_DAMAGE, CalamineError, pa.ArrowInvalid) as error:
        raise InputError(f"Cannot read {label}; it may be damaged or cut short: {error}") from error


def first_bytes(opener: Opener, count: int) -> bytes:
    with opener() as stream:
        return stream.read(count)


def chunks(opener: Opener) -> Iterator[bytes]:
    with opener() as stream:
        while chunk := stream.read(1 << 22):
            yield chunk


def in_memory(content: bytes) -> Opener:
    return lambda: io.BytesIO(content)


def unpacked(opener: Opener, label: str) -> Opener:
    """The content decides, not the file's name. A workbook, though it is a zip file, stays as it is."""
    start = first_bytes(opener, 10)
    if start.startswith(b"PK\x03\x04"):
        return _unzipped(opener, label)
    for magic, module in ((rb"\x1f\x8b", gzip), (rb"BZh\d1AY&SY", bz2), (rb"\xfd7zXZ", lzma)):
        if re.match(magic, start):
            with opener() as stream:
                packed = stream.read()
            return lambda: cast(IO[bytes], module.open(io.BytesIO(packed)))
    return opener


def _unzipped(opener: Opener, label: str) -> Opener:
    with opener() as stream:
        archive = zipfile.ZipFile(io.BytesIO(stream.read()))
    names = archive.namelist()
    if "[Content_Types].xml" in names or "content.xml" in names:
        return opener
    names = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    tables = [n for n in names if n.lower().endswith((".csv", ".tsv", ".parquet", ".xlsx", ".json"))] or names
    if len(tables) != 1:
        raise InputError(f"{label} holds {len(tables)} files. Unzip it, and give the one with the table.")
    if archive.getinfo(tables[0]).flag_bits & 1:
        raise InputError(f"{label} has a password. Unzip it, and give the file with the table.")
    return lambda: archive.open(tables[0])


def as_utf8(opener: Opener, label: str, encoding: str | None, log: Log) -> Opener:
    """A byte-order mark or valid UTF-8 speaks for itself; `encoding` settles the rest."""
    start = first_bytes(opener, 4096)
    evident = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if evident is None and start.count(0) > len(start) / 4:
        evident = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if evident is None and _is_utf8(opener):
        return opener
    content, encoding = b"".join(chunks(opener)), evident or encoding
    if encoding is None:
        return in_memory(_as_western(content, label, log).encode())
    try:
        return in_memory(content.decode(encoding).encode())
    except LookupError as error:
        raise InputError(f"data.encoding is {encoding!r}, which is unknown. Try cp1252 or gbk.") from error
    except UnicodeError as error:
        raise InputError(
            f"{label} is not text in the encoding {encoding} ({error}). "
            "Save it as CSV in UTF-8, or set data.encoding."
        ) from error


def _is_utf8(opener: Opener) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in chunks(opener):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _as_western(content: bytes, label: str, log: Log) -> str:
    """Bytes that are not UTF-8 are read as Windows-1252, if they look like accents and not another script."""
    if b"\0" in content[:4096]:
        raise InputError(f"{label} is not a table. Give a CSV, TSV, Parquet or Excel file.")
    text = content.decode(errors="surrogateescape")
    foreign = re.search("[\udc81\udc8d\udc8f\udc90\udc9d]|(?=[^\0-\x7f]{3})[^\0-\x7f]*[\udc80-\udcff]", text)
    stray = foreign or re.search("[\udc80-\udcff]", text)
    assert stray is not None
    line = text.count("\n", 0, stray.start()) + 1
    if foreign:
        raise InputError(
            f"{label} is not in UTF-8 (line {line}), and its encoding cannot be told. Name it, as in "
            f"{setting('encoding', 'cp1251')}; others are gbk, cp932 and cp949. Or save the file as UTF-8."
        )
    text = text.translate({0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)})
    example = text[max(stray.start() - 10, 0) : stray.end() + 10]
    log.warnings.append(
        f"{label} is not in UTF-8, so it was read as Windows-1252: line {line} has {example!r}. "
        f"If that is wrong, name its encoding, as in {setting('encoding', 'cp1250')}."
    )
    return text
