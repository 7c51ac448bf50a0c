"""A file as people save it gives the same events as a clean one."""

import bz2
import gzip
import io
import lzma
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from mpppfw import InputError, MpppfwWarning, read_events

CLEAN = "subject,x,y,mark\nJosé,1234.5,0.25,made\n007,-3,0.5,missed\nNA,7.125,1.5,made\n"
SEMICOLONS = CLEAN.replace(",", ";")
COLUMNS = {
    "subject": ["José", "007", "NA"],
    "x": [1234.5, -3, 7.125],
    "y": [0.25, 0.5, 1.5],
    "mark": ["made", "missed", "made"],
}


def assert_clean(events):
    assert events.subjects.tolist() == ["007", "José", "NA"]
    assert events.subjects[events.owner].tolist() == COLUMNS["subject"]
    assert events.points.T.tolist() == [COLUMNS["x"], COLUMNS["y"]]
    assert events.marks.values[events.marks.codes].tolist() == COLUMNS["mark"]


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(f"{name}.csv", content)
        archive.writestr("__MACOSX/._events.csv", "resource fork")
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "données (1), new.CSV"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_events(path, **keys)

    return read


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "typographic minus": CLEAN.replace("-3", "−3"),
    "accountant's minus": CLEAN.replace("-3", "(3)"),
    "title": "Shots, by subject\n\n" + CLEAN,
    "title with a line break": '"Shots\nof 2024"\n' + CLEAN,
    "title with a mark and windows line ends": ("Shots\n\n" + CLEAN)
    .replace("\n", "\r\n")
    .encode("utf-8-sig"),
    "details": "Subject,all\nExported,today\n" + CLEAN,
    "sep line": "sep=;\n" + SEMICOLONS,
    "empty rows": "\n" + CLEAN.replace("made\n", "made\n\n,,,\n  \n"),
    "header case and spaces": CLEAN.replace("subject,x", " Subject ,X"),
    "spaces after commas": CLEAN.replace(",", ", ").replace("made", '"made"'),
    "trailing commas": CLEAN.replace("made\n", "made,\n"),
    "aligned by spaces": CLEAN.replace(",", "   "),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(events=CLEAN),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_a_text_file(read, form):
    assert_clean(read(SAME[form]))


def test_a_western_code_page_is_assumed_aloud_and_others_are_asked_for(read):
    with pytest.warns(MpppfwWarning, match=r"Windows-1252.*data\.encoding"):
        assert_clean(read(CLEAN.encode("cp1252")))
    russian = CLEAN.replace("José", "Иван").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*data\.encoding"):
        read(russian)
    assert "Иван" in read(russian, encoding="cp1251").subjects


@pytest.mark.parametrize(("mark", "other"), [(".", "comma"), (",", "point")])
def test_a_separator_that_may_be_either_is_asked_for(read, mark, other):
    content = f"subject;x\na;1{mark}250\nb;2{mark}500\n"
    with pytest.raises(InputError, match=r"data\.decimal"):
        read(content)
    assert read(content, decimal=mark).points.ravel().tolist() == [1.25, 2.5]
    assert read(content, decimal=other).points.ravel().tolist() == [1250, 2500]


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_other_columns_settle_the_decimal_mark(read, delimiter):
    content = "subject;x;size\na;1.250;0,5\nb;2.500;1\n".replace(";", delimiter)
    assert read(content).points.ravel().tolist() == [1250, 2500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("subject,x\n", "is empty"),
        ("Title\n\nsubject,x\n\na,1\nb,\nc,2\n", "'x'.* row 6"),
        ("subject,x,note\na,1,\n,,kept\nb,2,\n", "'subject'.* row 3"),
        ("subject,x\na,1\nb,about 2\nc,3\n", "'about 2' at row 3"),
        ("subject,x\n,(m)\na,1\nb,2\n", "row of units"),
        ("subject,x\na,1\nb,2\nTotal,3\n", "row of totals"),
        ("subject,x\na,1,5\nb,2,5\n", "Row 2 .* 3 fields"),
        ('subject,x,note\na,1,\nb,2,"open\nc,3,\n', "Row 3 .* quote"),
        ("subject,x,X \na,1,2\n".replace("x", "X"), "2 columns called"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
        (zipped(a=CLEAN, b=CLEAN), "2 files"),
    ],
)
def test_unusable_files_are_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        read_events(tmp_path / "absent.csv")


def test_a_workbook_with_notes_a_title_and_mixed_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on each subject"])
    rows = [["Shots"], [], [None, *COLUMNS], *([None, *row] for row in zip(*COLUMNS.values(), strict=True))]
    rows[3][2] = "1234,5"
    sheet = book.create_sheet("2024")
    for row in rows:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert_clean(read_events(path))

    book.copy_worksheet(sheet)["C5"] = "#DIV/0!"
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets.*data\.sheet"):
        read_events(path)
    assert_clean(read_events(path, sheet=2024))
    with pytest.raises(InputError, match=r"'x'.* row 5"):
        read_events(path, sheet="2024 Copy")


def test_parquet_files_and_folders(tmp_path):
    frame = pd.DataFrame(COLUMNS)
    frame.to_parquet(tmp_path / "_all.parquet")
    assert_clean(read_events(tmp_path / "_all.parquet"))
    frame[:1].to_parquet(tmp_path / "a.parquet")
    frame[1:].to_parquet(tmp_path / "b.parquet")
    assert_clean(read_events(tmp_path))
    with pytest.raises(InputError, match=r"row 1 of b\.parquet"):
        read_events(tmp_path, domain=[[-9, 9999], [0, 1]])


def test_frames_and_arrays():
    frame = pd.DataFrame(COLUMNS)
    polars = pl.from_pandas(frame)
    for source in (
        COLUMNS,
        frame.set_index("subject"),
        frame.astype(object),
        frame.astype("category"),
        frame.convert_dtypes(),
        frame.to_records(index=False),
        frame.to_dict("records"),
        polars.lazy(),
        polars.to_arrow(),
        polars.cast({"subject": pl.Categorical, "mark": pl.Enum(["unused", "missed", "made"])}),
        io.StringIO(CLEAN),
    ):
        events = read_events(source)
        assert_clean(events)
        assert events.marks.values.tolist() == ["made", "missed"]
    points = frame[["x", "y"]]
    labels = {"subject": np.array(COLUMNS["subject"]), "mark": COLUMNS["mark"]}
    for coords in (points, points.to_numpy(), points.to_numpy().tolist(), [frame.x, frame.y]):
        assert_clean(read_events(coords=coords, **labels))
    assert_clean(read_events(points.to_numpy(), **labels))
    assert_clean(read_events(frame.to_numpy(), subject=0, coords=[1, 2], mark=3))
    assert read_events(subject=[1, 2, 1], coords=[3, 4, 5], exposure=[2, 6, 2]).exposure.tolist() == [2, 6]
