"""Whatever the bytes, an instance or our own error; and past a limit, a refusal in little memory."""

import io
import os
import subprocess
import sys
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from saving import HEADER, ROWS, WORKBOOKS, as_json, as_text, untidy

from qualrun import InputError, Instance, check, read

TOP = ",".join(HEADER) + "\n"
CAPPED = """
import resource, runpy
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
runpy.run_module("qualrun", run_name="__main__")
"""

pytestmark = pytest.mark.filterwarnings("ignore::qualrun.QualrunWarning")


def instance_or_our_error(source):
    with suppress(InputError):
        assert isinstance(read(source), Instance)


def damaged(data, edits):
    for share, cut, inserted in edits:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + cut :]
    return io.BytesIO(data)


PIECES = st.binary(max_size=4) | st.sampled_from([bytes([c]) for c in b'",;\n.-e:{}[]9'])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), PIECES), min_size=1, max_size=4)
CELLS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.timedeltas() | st.dates()


@settings(max_examples=200)
@given(st.binary(max_size=200))
def test_any_bytes(data):
    instance_or_our_error(io.BytesIO(data))


@settings(max_examples=500)
@given(st.integers(0, 999), EDITS)
def test_damaged_text(seed, edits):
    instance_or_our_error(damaged(as_text(untidy(seed), seed) if seed % 3 else as_json(seed), edits))


@settings(max_examples=30)
@given(st.sampled_from(list(WORKBOOKS)), EDITS)
def test_damaged_workbooks(suffix, edits):
    instance_or_our_error(damaged(WORKBOOKS[suffix]({"Data": [HEADER, *ROWS]}), edits))


@settings(max_examples=300)
@given(st.integers(0, 5), CELLS, st.integers(0, 5), CELLS)
def test_any_python_cells(first, one, second, other):
    row = dict(zip(HEADER, ROWS[0], strict=True)) | {HEADER[first]: one, HEADER[second]: other}
    instance_or_our_error([row])
    instance_or_our_error({"format": 1, "families": [row | {"since": 0}]})


SIDE_TABLES = {
    "lots": [
        ["Lot", "Recipe", "Tool", "Priority", "Due"],
        ["L1", "NA", "F1", 2, "3/14/26"],
        ["L2", "007", "F1", 1, ""],
    ],
    "history": [
        ["Recipe", "Tool", "Date", "Start", "End"],
        ["NA", "F1", "2026-03-02", "9:00", "2026-03-02 10:00"],
        ["007", "F2", "2026-03-01", "23:00", "1 Mar 2026 11:30 PM"],
        ["007", "F1", "2026-03-01", "22:00", "01.03.2026 22:30"],
    ],
    "machines": [["Tool", "Free at", "Set up for", "Cannot run"], ["F1", "7:30", "NA", ""], ["F2", 5, "", "NA"]],
}
NEAR_STAMPS = st.lists(
    st.sampled_from([*"0129-/.: T+Z,", "2026", "13", "00", "24", "99", "Mar", "PM", "年"]), max_size=14
)
ODD_CELLS = (
    CELLS | st.datetimes() | st.times() | NEAR_STAMPS.map("".join) | st.sampled_from(["", "#N/A", "NA", "F2"])
)


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(SIDE_TABLES)), st.integers(0, 11), st.integers(0, 19), ODD_CELLS), max_size=3
    )
)
def test_any_cells_in_the_lots_the_history_and_the_tools(edits):
    tables = {key: [list(row) for row in rows] for key, rows in SIDE_TABLES.items()}
    for key, row, column, cell in edits:
        cells = tables[key][row % len(tables[key])]
        cells[column % len(cells)] = cell
    families = [[*HEADER, "valid_for"], *([*row, 100] for row in ROWS)]
    with suppress(*[InputError] * bool(edits)):
        check(families, **tables, order_by=["Priority", "Due"], start_at="2026-03-02 12:00", time_unit="min")


def large_file(path):
    with path.open("wb") as file:
        file.truncate(10**10)


def bomb(path):
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("xl/sheet.xml", " ")
        book.infolist()[0].file_size = 510 * 10**6


def stray_cell(path):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active["XFD1048576"] = 1
    book.save(path)


def text(content):
    return lambda path: path.write_text(TOP + content())


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (large_file, "limit of 100 MB"),
        (bomb, "unpacks to 510 MB"),
        (stray_cell, "stray cell"),
        (text(lambda: "".join(f"F{row},1,1,1,1,1\n" for row in range(300_000))), "limit of 100,000"),
        (text(lambda: "A,6000000,1,1,1,1\nB,6000000,1,1,1,1\n"), "limit of 10,000,000"),
        (text(lambda: "A,9,1e18,1,1,1\n"), "64-bit"),
        (text(lambda: "\n" * 3_000_000 + "x"), "limit of 2,000,000 rows"),
    ],
)
def test_past_a_limit_comes_a_refusal_under_a_memory_cap(make, message, tmp_path):
    make(path := tmp_path / "input")
    command = [sys.executable, "-c", CAPPED, "solve", path, "--method", "grouped"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert done.returncode == 2
    assert message in done.stderr
