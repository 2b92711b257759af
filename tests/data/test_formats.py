"""One small diary, saved in the ways that people and programs save it."""

import csv
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import read_table, warning_names

from ildyn import limits
from ildyn.data.read import grid
from ildyn.errors import InputError

PLAIN = "id,t,x,note\n007,0,1.5,café\n007,2,-2,\n7b,1,3.25,a\n7b,4,4,b\n"
LINES = PLAIN.splitlines()
FRAME = pd.read_csv(io.StringIO(PLAIN), dtype={"id": str}).fillna("")


def assert_is_the_diary(reading):
    panel = reading.panel.to_frame().reset_index().sort_values(["person", "time"])
    assert panel.person.tolist() == ["007", "007", "7b", "7b"]
    assert_allclose(panel[["time", panel.columns[-1]]], [[0, 1.5], [2, -2], [1, 3.25], [4, 4]])


def saved(tmp_path, content, name="diary.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


FORMS = {
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",\n", ",c\n").replace(",", "  "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": PLAIN.replace("1.5", '"1,5"').replace("3.25", '"3,25"'),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "old mac": PLAIN.replace("\n", "\r"),
    "title rows": "My study, wave 1\nExported:,2024-01-01,,\n\n" + PLAIN,
    "comments": "# exported\n" + PLAIN + "# the end\n",
    "code fence": "```csv\n" + PLAIN + "```\n",
    "empty rows": PLAIN.replace("\n", "\n,,,\n\n  \n"),
    "stray spaces": PLAIN.replace(",", " ,\u00a0 "),
    "spaces around quotes": "\n".join(
        " , ".join(f'"{c}"' for c in row.split(",")) for row in LINES
    ),
    "trailing separators": "\n".join([LINES[0], *(line + "," for line in LINES[1:])]),
    "r row names": "\n".join([LINES[0], *(f'"{i}",{row}' for i, row in enumerate(LINES[1:]))]),
    "pandas index": FRAME.to_csv(),
    "repeated other column": PLAIN.replace("\n", ",z,z\n"),
    "two exports joined": "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
    "total row": PLAIN + "Total,7,6.75,\n",
    "line break in a cell": PLAIN.replace("café", '"one,\ntwo"'),
    "line break and odd quotes": PLAIN.replace("café", '"one\ntwo"').replace(",b", ',"b" he said'),
    "unicode minus": PLAIN.replace("-2", "−2"),
    "kept zeros": PLAIN.replace("007", '="007"'),
    "qualtrics": "\n".join(
        [LINES[0], "Who,When,How?,Else", ",".join(['"{""ImportId"":""QID1""}"'] * 4), *LINES[1:]]
    ),
}


@pytest.fixture(params=["in the head", "in bulk", "line by line in bulk"])
def any_batching(request, monkeypatch):
    """A file's first rows are searched for the header, and later ones are read in batches."""
    if request.param != "in the head":
        monkeypatch.setattr(grid, "HEAD_ROWS", 4)
    if request.param == "line by line in bulk":
        monkeypatch.setattr(grid, "BATCH_CELLS", 1)


def test_lines_and_repeats_are_known_across_batches(tmp_path):
    rows = [f"p,{t},{t % 7},note" for t in range(120_000)]
    rows[60_000:60_002] = ['p,60000,1,"two\nlines"', ""]
    path = saved(tmp_path, "\n".join([LINES[0], *rows, rows[3], rows[500], rows[60_005]]))
    reading = read_table(path)
    assert {why: lines.tolist() for why, lines in reading.left_out.items()} == {
        "empty rows": [60_004],
        "duplicated": [120_003, 120_004, 120_005],
    }
    assert (reading.lines == reading.panel.times + 2 + (reading.panel.times > 60_000)).all()


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, tmp_path, any_batching):
    path = saved(tmp_path, FORMS[form])
    before = path.read_bytes(), path.stat().st_mtime_ns
    reading = read_table(path)
    assert_is_the_diary(reading)
    assert reading.warnings == []
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


@given(
    st.lists(
        st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=8), min_size=4, max_size=4
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_free_text_never_disturbs_the_other_columns(tmp_path_factory, notes, separator, quoting):
    text = FRAME.assign(note=notes).to_csv(
        sep=separator, quoting=quoting, index=False, lineterminator="\r\n"
    )
    assert_is_the_diary(read_table(saved(tmp_path_factory.mktemp("text"), text)))


UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("rows_before", [0, 3000])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, encoding) for name in ["é", "€5", "快乐😀"] for encoding in UNICODE),
        *((name, "cp1252") for name in ["é", "€5", "a…", "Søren", "Šárka’s"]),
        ("é\x81", "latin-1"),
    ],
)
def test_one_foreign_name_is_decoded_wherever_it_stands(name, encoding, rows_before, tmp_path):
    rows = ["id;t;x", *(f"a;{t};1" for t in range(rows_before)), f"{name};0;2"]
    reading = read_table(saved(tmp_path, "\n".join(rows).encode(encoding)))
    assert name in reading.panel.people
    assert reading.notes[0].startswith(f"{encoding.removesuffix('-sig').upper()} text")
    assert any("Western" in note for note in reading.notes) == (encoding not in UNICODE)


@pytest.mark.parametrize("mark", ["\ufeff", ""])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_the_first_name_may_be_quoted_and_in_any_script(mark, encoding, tmp_path):
    for written in ["编号", '"编号, id"']:
        path = saved(tmp_path, (mark + PLAIN.replace("id", written)).encode(encoding))
        assert_is_the_diary(read_table(path, person=written.strip('"')))


def test_a_named_encoding_is_obeyed(tmp_path):
    path = saved(tmp_path, PLAIN.replace("7b", "Łódź").encode("cp1250"))
    assert "Łódź" in read_table({"file": str(path), "encoding": "cp1250"}).panel.people
    with pytest.raises(InputError, match="not valid utf-8 text"):
        read_table({"file": str(path), "encoding": "utf-8"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_an_empty_file_gets_one_message(encoding, tmp_path, caplog):
    with pytest.raises(InputError, match="is empty"):
        read_table(saved(tmp_path, "".encode(encoding)))
    assert not caplog.records


def test_an_m_path_export(tmp_path):
    rows = [
        "connectionId;alias;questionListName;timeStampStart;happy_sliderNeutralPos;why_open",
        '11;"""ann""";"""main""";1713337200;60;"""so; so"""',
        '11;"""ann""";"""evening""";1713340800;;',
        '11;"""ann""";"""main""";1713348000;"""35""";',
        '11;"""ann""";"""main""";;;',
    ]
    reading = read_table(
        saved(tmp_path, "\n".join(rows).encode("utf-8-sig")),
        items=["happy_sliderNeutralPos"],
        person="alias",
        time={"column": "timeStampStart", "stored_as": "unix_seconds", "unit": "hours"},
        filter={"questionListName": "main"},
    )
    assert reading.panel.people == ("ann",)
    assert reading.panel.times.tolist() == [0, 3]
    assert reading.panel.values.ravel().tolist() == [60, 35]
    assert reading.account()["rows"] == {"used": 2, "filtered out": 1, "unanswered": 1}


WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": lambda frame, path: frame.set_index("id").to_parquet(path),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "rds": lambda frame, path: rdata.write_rds(
        path, frame.astype({"id": "category", "note": "string[python]"})
    ),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_binary_formats(ending, tmp_path):
    WRITERS[ending](FRAME, path := tmp_path / f"diary.{ending}")
    assert_is_the_diary(read_table(path))
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError, match="export it again"):
        read_table(path)


@pytest.mark.parametrize("ending", ["xlsx", "parquet", "sav", "dta"])
def test_typed_stamps_and_numeric_identifiers(ending, tmp_path):
    stamps = pd.Timestamp("2024-01-05 22:00") + pd.to_timedelta(FRAME.t, unit="h")
    WRITERS[ending](
        FRAME.assign(t=stamps, id=[7.0, 7.0, 8.0, 8.0]), path := tmp_path / f"d.{ending}"
    )
    panel = read_table(path).panel
    assert panel.people == ("7", "8")
    assert_allclose(panel.times, FRAME.t, atol=1e-6)


def test_r_stamps(tmp_path):
    """rdata writes no POSIXct, so the class is put on a numeric column by hand."""
    from rdata.conversion.to_r import build_r_list

    frame = (
        FRAME[["id", "t", "x"]].astype({"id": "string[python]"}).assign(t=1.7e9 + 3600.0 * FRAME.t)
    )
    content = rdata.conversion.convert_python_to_r_data(frame)
    column = content.object.value[1]
    classes = rdata.conversion.convert_python_to_r_object(np.array(["POSIXct", "POSIXt"]))
    tag = rdata.conversion.convert_python_to_r_object(np.array(["class"])).value[0]
    symbol = rdata.conversion.to_r.build_r_object(rdata.parser.RObjectType.SYM, value=tag)
    column.attributes = build_r_list([(symbol, classes)])
    column.info.attributes = column.info.object = True
    rdata.unparser.unparse_file(path := tmp_path / "diary.rds", content)
    reading = read_table(path)
    assert_is_the_diary(reading)
    assert reading.origin == "2023-11-14 22:13:20"


def test_spss_missing_values_and_value_labels(tmp_path):
    frame = pd.concat([FRAME, FRAME.tail(1).assign(t=9, x=99.0)])
    options = {"missing_ranges": {"x": [99.0]}, "variable_value_labels": {"x": {4.0: "very"}}}
    pyreadstat.write_sav(frame, str(path := tmp_path / "diary.sav"), **options)
    assert_is_the_diary(read_table(path))


def test_a_data_frame_is_left_as_it_was():
    frame = FRAME.set_index("id")
    assert_is_the_diary(read_table(frame))
    pd.testing.assert_frame_equal(frame, FRAME.set_index("id"))


def test_sheets_are_chosen_only_when_one_fits(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "diary.xlsx") as book:
        pd.DataFrame({"about": ["codebook"]}).to_excel(book, sheet_name="Read me")
        FRAME.to_excel(book, sheet_name="Wave 1", index=False)
    assert_is_the_diary(read_table(path))
    with pd.ExcelWriter(path, mode="a") as book:
        FRAME.assign(x=0).to_excel(book, sheet_name="Wave 2", index=False)
    with pytest.raises(InputError, match='"Wave 1", "Wave 2" could each be'):
        read_table(path)
    assert_is_the_diary(read_table({"file": str(path), "sheet": "Wave 1"}))


def test_a_spreadsheets_error_cell_is_not_lost_silently(tmp_path):
    FRAME.to_excel(path := tmp_path / "diary.xlsx", index=False)
    book = openpyxl.load_workbook(path)
    book.active["C2"] = "#DIV/0!"
    book.save(path)
    assert warning_names(read_table(path).warnings) == ["error_cells"]


def test_a_sheets_rows_keep_their_numbers(tmp_path):
    FRAME.assign(x=[1, 2, "oops", 3]).to_excel(path := tmp_path / "d.xlsx", index=False, startrow=3)
    with pytest.raises(InputError, match='row 7, column "x"'):
        read_table(path)


def test_a_repeated_column_must_be_chosen(tmp_path):
    path = saved(tmp_path, PLAIN.replace("x,note", "x,x"))
    with pytest.raises(InputError, match=r'2 columns named "x".*"x \(1\)", "x \(2\)"'):
        read_table(path)
    assert_is_the_diary(read_table(path, items=["x (1)"]))


def test_a_second_header_row_is_asked_about(tmp_path):
    path = saved(tmp_path, "\n".join([LINES[0], "who,hours,points,text", *LINES[1:]]))
    with pytest.raises(InputError, match="header_rows: 2"):
        read_table(path)
    assert_is_the_diary(read_table({"file": str(path), "header_rows": 2}))


def test_a_file_cut_short_is_warned_of(tmp_path):
    assert warning_names(read_table(saved(tmp_path, PLAIN[:-3])).warnings) == ["short_rows"]


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("diary.csv", PLAIN)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (LINES[0], "header but no rows"),
        ("1,2,3\n4,5,6\n", "looks like data"),
        ("id\n1\n2\n", "no two columns"),
        (PLAIN.replace("1.5", "1,5"), 'line 2: there are 5 cells.*"café"'),
        (PLAIN.replace("café", '"café'), "line 2: a quote"),
        (PLAIN.replace("café", '"a\nb"').replace("3.25", "n/a?"), r'line 5, column "x": "n/a\?"'),
        (PLAIN.replace("café", '"a\nb"').replace(",a\n", ',"a\n'), "line 5: a quote"),
        (PLAIN.replace("café", '"café').replace(",b", ',"b"'), "line 2: a quote"),
        (PLAIN.replace("3.25", "inf"), '"inf" is not a number'),
        (PLAIN.replace("3.25", '"3,25"'), "line 4.*decimal point, as line 2 has"),
        (PLAIN.replace("id,t", "ID,t"), 'no column "id". Did you mean "ID"'),
        (bytes(range(256)) * 2 + bytes(50), "not text"),
        (PLAIN.encode("utf-16")[:-1], "not valid utf-16 text"),
        (PLAIN.encode("utf-8-sig") + b"\xe9", "not valid utf-8-sig text"),
        (gzip.compress(PLAIN.encode(), mtime=0), "compressed"),
        (zipped(), "zip archive"),
    ],
)
def test_refusals_name_their_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("cells", "other", "decimal", "expected"),
    [
        (["1,234", "2,345"], "0,5", None, [1.234, 2.345]),
        (["1,234", "2,345"], "0.5", None, [1234, 2345]),
        (["1,234", "2,345"], "1", None, None),
        (["1.234", "2.345"], "1", None, None),
        (["1.234", "2.345"], "0,5", None, None),
        (["1.234", "2.345"], "0.5", None, [1.234, 2.345]),
        (["1.234", "2.345"], "1", "comma", [1234, 2345]),
        (["1.234", "12,5"], "1", None, [1234, 12.5]),
        (["1 234,5", "1.000.000"], "1", None, [1234.5, 1e6]),
    ],
)
def test_thousands_or_decimals(cells, other, decimal, expected, tmp_path):
    path = saved(tmp_path, f"id;t;x;y\na;1;{cells[0]};{other}\na;2;{cells[1]};{other}\n")
    source = {"file": str(path), "decimal": decimal}
    if expected is None:
        with pytest.raises(InputError, match="decimals or thousands"):
            read_table(source, items=["x", "y"])
    else:
        assert read_table(source, items=["x", "y"]).panel.values[:, 0].tolist() == expected


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet", "rds"])
@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS", "FILE_BYTES"])
def test_limits(limit, ending, tmp_path, monkeypatch):
    write = WRITERS.get(ending, lambda frame, path: frame.to_csv(path, index=False))
    write(FRAME, path := tmp_path / f"diary.{ending}")
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="limit of 3 "):
        read_table(path)


@pytest.mark.parametrize("ending", ["xlsx", "rds"])
def test_what_a_file_unpacks_to_is_limited(ending, tmp_path, monkeypatch):
    WRITERS[ending](FRAME.assign(note="z" * 30_000), path := tmp_path / f"diary.{ending}")
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match="unpacks past"):
        read_table(path)
