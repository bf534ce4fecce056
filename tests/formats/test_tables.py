"""Tables as spreadsheets and scripts save them. The truth is a plane, which is filled to within rounding."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from manifold_inpaint.errors import InputError
from manifold_inpaint.formats import open_image, result_writer
from manifold_inpaint.formats.points import spelling

X, Y = np.indices((7, 7)).reshape(2, -1) * 1.5
LEVEL = 1200 + 10 * X - 4 * Y
GAP = 24
ROWS = [["site", "x", "y", "level", "note"]]
ROWS += [[f"S{n}", f"{X[n]:.1f}", f"{Y[n]:.1f}", f"{LEVEL[n]:.2f}", "près"] for n in range(49)]
SOURCE = {"path": "in.csv", "coordinates": ["x", "y"], "columns": ["level"]}


def table(separator=",", newline="\n", cell=str, rows=ROWS):
    return "".join(separator.join(map(cell, row)) + newline for row in rows)


def comma(cell):
    return cell.replace(".", ",")


def with_cell(row, column, text):
    return [[text if (r, c) == (row, column) else cell for c, cell in enumerate(each)] for r, each in enumerate(ROWS)]


def filled(path, values, coordinates=("x", "y"), columns=("level",), nodata=None):
    """The numbers that are read, and the bytes that `values` are saved as."""
    with open_image(path) as source:
        source.select_columns(coordinates, columns)
        if nodata is not None:
            source.use_nodata(nodata)
        with result_writer(path.with_stem("out"), source) as writer:
            writer.write(np.asarray(values, float))
        return source.read(), source.sites.coordinates, path.with_stem("out").read_bytes()


DIALECTS = {
    "plain": table(),
    "tabs and CR LF": table("\t", "\r\n"),
    "old Mac": table(newline="\r"),
    "doubled CR": table(newline="\r\r\n"),
    "bars": table("|"),
    "aligned by spaces": table("   "),
    "space after comma": table(", "),
    "decimal commas": table(";", cell=comma),
    "decimal commas and tabs": table("\t", cell=comma),
    "quoted decimal commas": table(cell=lambda cell: f'"{comma(cell)}"' if "." in cell else cell),
    "all quoted": table(cell=lambda cell: f'"{cell}"'),
    "Excel's hint": "sep=;\n" + table(";"),
    "a title": "Survey of 2024,,,,\nSites,49,,,\n,,,,\n" + table(),
    "comments": "# made by a script, version 2\n# " + table().replace("S9,", "# a pause\nS9,"),
    "units": table(rows=[ROWS[0], ["", "m", "m", "cm", ""], *ROWS[1:]]),
    "empty rows": "\n" + table().replace("S9,", ",,,,\n\nS9,") + ",,,,\n",
    "a repeated header": table(rows=[*ROWS[:9], ROWS[0], *ROWS[9:]]),
    "totals and a source": table() + "Total,,,60123.00,\nSource: the survey\n",
    "sums of the coordinates too": table() + "Sum,220.5,220.5,60123.00,\n",
    "empty columns": table(rows=[["", *row, "", ""] for row in ROWS]),
    "no last line break": table().rstrip(),
    "other case and padding": table().replace("x,y,level", " X , Y ,Level "),
    "quotes and breaks in a note": table(rows=with_cell(3, 4, '"a, ""b""\nc"')),
    "an inch sign": table(rows=with_cell(3, 4, '5" pipe')),
    "a formula": table(rows=with_cell(3, 4, "=1+1")),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_only_the_empty_cell_changes(dialect, encoding, tmp_path):
    whole = DIALECTS[dialect]
    gappy, count = re.subn(r"1227[.,]00", "NA" if "spaces" in dialect else "", whole)
    assert count == 1
    (tmp_path / "in.csv").write_bytes(gappy.encode(encoding))
    values, places, result = filled(tmp_path / "in.csv", LEVEL + 0.001 * (np.arange(49) == GAP))
    np.testing.assert_array_equal(values, np.where(np.arange(49) == GAP, np.nan, LEVEL))
    np.testing.assert_array_equal(places.T, [X, Y])
    assert result == whole.encode(encoding)


@pytest.mark.parametrize(
    "separator, cells, numbers, value, text",
    [
        (",", ["10", "350", "7"], [10, 350, 7], 123.6, "124"),
        (",", ["1.5", "2.25", "3"], [1.5, 2.25, 3], 2.1004, "2.1"),
        (",", ["0.000123457", "123.457", "1e-05"], [0.000123457, 123.457, 1e-5], 31.41592653, "31.4159"),
        (",", ["1.50E+03", "2.00E-02", "1.00E+00"], [1500, 0.02, 1], 31415.9, "3.14E+04"),
        (",", ["0.10", "-0.20", "+0.30"], [0.1, -0.2, 0.3], -0.001, "0.00"),
        (",", ["(1.5)", "2.5-", "３．５"], [-1.5, -2.5, 3.5], 2, "2.0"),
        (",", ["12°", "−3°", "7°"], [12, -3, 7], 5.2, "5°"),
        (",", ['"1,234.5"', "12.0", '"2,000.0"'], [1234.5, 12, 2000], 1500.26, "1500.3"),
        (";", ["1.234,5", "12,5", "2.000"], [1234.5, 12.5, 2000], 1500.26, "1500,3"),
        (";", ["1\xa0234,5", "1'000,5", "3,0"], [1234.5, 1000.5, 3], 2, "2,0"),
        (";", ["1,234", "2,500", "3,125"], [1.234, 2.5, 3.125], 2, "2,000"),
    ],
)
def test_numbers_are_read_and_written_in_the_column_s_style(separator, cells, numbers, value, text, tmp_path):
    rows = [["x", "v"], *([str(n), cell] for n, cell in enumerate([*cells, "#N/A"]))]
    (tmp_path / "in.csv").write_text(table(separator, rows=rows), encoding="utf-8")
    values, _, result = filled(tmp_path / "in.csv", [*numbers, value], ["x"], ["v"])
    assert list(values[:3]) == numbers and result.decode() == table(separator, rows=[*rows[:-1], ["3", text]])


def test_rounding_leads_neither_to_nodata_nor_off_the_sphere(tmp_path):
    (tmp_path / "in.csv").write_text("t,a,b\n0,1,0\n1,0,1\n2\n")
    result = filled(tmp_path / "in.csv", [[1, 0], [0, 1], [0.6, 0.8]], ["t"], ["a", "b"])[2]
    assert result.endswith(b"\n2,0.6,0.8\n")
    assert filled(tmp_path / "in.csv", [1, 0, 0.2], ["t"], ["a"], nodata=0)[2].endswith(b"\n2,1\n")


@given(st.floats(-1e9, 1e9), st.sampled_from(["{:,.3f}", "{:.4e}", "{!r}", "{:_.1f}"]), st.booleans())
def test_python_s_spellings_are_read(value, form, is_continental):
    text = form.format(value)
    spelled = text.translate(str.maketrans(".,_", ",. " if is_continental else ".,'"))
    assert spelling.parse(spelled).value("," if is_continental else ".") == float(text.replace(",", ""))


def test_names_in_other_code_pages_and_tables_without_a_header(tmp_path):
    (tmp_path / "in.csv").write_bytes(table().replace("level", "уровень").replace("près", "").encode("cp1251"))
    np.testing.assert_array_equal(filled(tmp_path / "in.csv", LEVEL, columns=["уровень"])[0], LEVEL)
    (tmp_path / "in.csv").write_text(table(rows=ROWS[1:]), encoding="utf-8")
    np.testing.assert_array_equal(filled(tmp_path / "in.csv", LEVEL, ["2", "3"], ["4"])[0], LEVEL)


@pytest.mark.parametrize(
    "text, keys, words",
    [
        (table(rows=with_cell(5, 3, "high")), {}, "in.csv, line 6: 'high' in the column 'level' is not a number"),
        (table(rows=with_cell(1, 3, "1_0")), {}, "line 2: '1_0'"),
        (table(rows=with_cell(49, 3, "12.5.1"), newline="\r\n"), {}, "line 50: '12.5.1'"),
        (table(rows=with_cell(5, 1, "")), {}, "line 6: the coordinate 'x' has no value"),
        (table(rows=with_cell(5, 3, "12,5")), {}, "line 6: the row has 6 cells, but the header has 5"),
        (table(), {"columns": ["levels"]}, "no column 'levels'. Did you mean 'level'? Set `input.columns`"),
        (table(), {"columns": ["note"]}, "line 2: 'près'"),
        (table(), {"columns": ["x"]}, "cannot both be filled and be a coordinate"),
        (table().replace("note", "level"), {}, "2 columns named 'level'"),
        (table().replace("x,y", "a,b"), {"coordinates": None}, "no coordinates by the usual names"),
        ("lon,lat,level\n10,95,1\n", {"coordinates": None}, "line 2: the coordinate 'lat' is 95"),
        ("lon,lat,h,level\n1,5,1,1\n", {"coordinates": ["lon", "lat", "h"]}, "take no third"),
        ('x,y,level\n1,1,"1,234"\n2,1,12\n', {}, "line 2: '1,234' in the column 'level' may have decimals or"),
        ("x,y,a,b\n1,1,2,3\n", {"columns": None}, "Set `input.columns` to one of: a, b."),
        ("x,y,level\n", {}, "holds no points"),
        ("PK\x03\x04" + "\0" * 26 + "[Content_Types].xml", {}, "Save the sheet as CSV"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_refusals(text, keys, words, job):
    Path("in.csv").write_bytes(text.encode())
    message = job({key: value for key, value in (SOURCE | keys).items() if value}, "out.csv", code=2)
    assert words in message and not Path("out.csv").exists()


@given(
    st.sampled_from(list(DIALECTS)), st.lists(st.tuples(st.integers(0, 250), st.integers(0, 9), st.data()), max_size=4)
)
@example("plain", [])
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, dialect, damage):
    data, path = bytearray(DIALECTS[dialect].encode()), tmp_path_factory.getbasetemp() / "damaged.csv"
    for start, length, draw in damage:
        data[start : start + length] = bytes(
            draw.draw(st.lists(st.sampled_from(b'",;\t\n\r .e-19#\xff\0'), max_size=5))
        )
    path.write_bytes(data)
    try:
        with open_image(path) as source:
            source.select_columns(["x", "y"], ["level"])
            new = np.nan_to_num(source.read(), nan=7)
        filled(path, new)
    except InputError as error:
        assert damage and "damaged.csv" in str(error) and "cannot be read" not in str(error)


def test_masks_domains_guides_and_truth_as_columns_and_files(job):
    sites = pandas.DataFrame({"E": X, "N": Y, "level": LEVEL, "height": X + Y, "land": (X > 0) * 1, "bad": ""})
    sites.to_csv("truth.csv", index=False)
    sites.loc[GAP, ["level", "bad"]], sites.loc[0, "level"] = [9999, "x"], np.nan
    sites.to_csv("in.csv", sep=";", decimal=",", index=False)
    sites[["E", "N"]].assign(hole=sites.bad == "x").to_csv("holes.tsv", sep="\t", index=False)
    source = SOURCE | {"coordinates": ["E", "N"]}
    maps = {"path": "out.csv", "filled": "filled.csv", "uncertainty": "uncertainty.ply"}
    for mask in (
        {"column": "bad"},
        {"column": "level", "above": 5000},
        "holes.tsv",
        np.arange(49) == GAP,
    ):
        report = job(source, maps, mask=mask, domain={"column": "land"}, guide={"column": "height"}, truth="truth.csv")
        assert (report["filled"], report["outside"]) == (1, 7) and report["error"]["mean"] < 0.5
    result, made_up = (pandas.read_csv(name, sep=";", decimal=",") for name in ("out.csv", "filled.csv"))
    assert abs(result.level[GAP] - LEVEL[GAP]) < 0.5 and np.isnan(result.level[0])
    assert list(made_up) == ["E", "N", "filled"] and list(np.flatnonzero(made_up.filled)) == [GAP]
    with open_image(Path("uncertainty.ply")) as expected:
        assert not np.delete(expected.read(), GAP).any()


def test_a_table_in_another_order_is_refused_as_a_mask(job):
    Path("in.csv").write_text(table(), encoding="utf-8")
    Path("mask.csv").write_text(table(rows=[ROWS[0], *ROWS[:0:-1]]), encoding="utf-8")
    assert "has not the same place for point 1" in job(SOURCE, "out.csv", mask="mask.csv", code=2)


def test_a_column_with_few_values_is_found(tmp_path):
    (tmp_path / "in.csv").write_text("x,y,v\n" + "".join(f"{n},0,{'7' * (n == 1)}\n" for n in range(900)))
    with open_image(tmp_path / "in.csv") as source:
        assert source.data() == {"v": ["v"]}


def test_the_extension_picks_the_separator(job):
    Path("in.csv").write_text(table(rows=with_cell(GAP + 1, 3, "")).replace("près", '"a, b"'), encoding="utf-8")
    job(SOURCE, "out.tsv")
    rows = list(csv.reader(Path("out.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t"))
    assert rows[1] == [*ROWS[1][:4], "a, b"] and abs(float(rows[GAP + 1][3]) - LEVEL[GAP]) < 0.5


def test_an_array_cannot_be_saved_as_a_table(job):
    assert "is an array" in job(np.ones((3, 3)), "out.csv", code=2)
