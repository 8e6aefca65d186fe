"""A table as people save it gives the clean table's families."""

import io
from datetime import timedelta

import pandas as pd
import pytest
from saving import FAMILIES, HEADER, ROWS, WORKBOOKS, as_json, as_text, as_xlsx, untidy
from warned import warned

from qualrun import Family, InputError, QualrunWarning, read, solve

TOP = ",".join(HEADER)


def from_text(text, **options):
    return read(io.StringIO(text), **options)


@pytest.mark.filterwarnings("ignore:.*read as cp1252", "ignore:.*the plan does not use column")
@pytest.mark.parametrize("separators", [",;", "\t"])
def test_untidy_text_files(separators):
    for seed in range(400):
        data = as_text(untidy(seed), seed, separators)
        assert read(io.BytesIO(data)).families == FAMILIES, data


def test_json_of_many_shapes():
    for seed in range(200):
        assert read(io.BytesIO(as_json(seed))).families == FAMILIES, as_json(seed)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("suffix", WORKBOOKS)
@pytest.mark.filterwarnings("ignore:.*the plan does not use column")
def test_untidy_workbooks(suffix):
    for seed in range(100):
        sheets = {"Read me": [["Made-up data"]]} if seed % 3 == 0 else {}
        data = WORKBOOKS[suffix](sheets | {"Data": untidy(seed)})
        assert read(io.BytesIO(data)).families == FAMILIES, untidy(seed)


def test_python_values():
    records = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    frame = pd.DataFrame(records)
    for source in (records, frame, frame.set_index("family"), frame.convert_dtypes(), frame.to_dict("list")):
        assert read(source).families == FAMILIES


def test_the_content_and_not_the_suffix_gives_the_format(tmp_path):
    (tmp_path / "book.csv").write_bytes(as_xlsx({"Data": [HEADER, *ROWS]}))
    assert read(tmp_path / "book.csv").families == FAMILIES


@pytest.mark.parametrize(("name", "page"), [("Ätzen", "cp1252"), ("Травление", "cp1251"), ("エッチング", "cp932")])
def test_a_code_page_is_detected_and_named(name, page):
    data = f"{TOP}\n{name},1,1,1,1,1\n".encode(page)
    with pytest.warns(QualrunWarning, match=page):
        assert read(io.BytesIO(data)).families[0].name == name
    assert read(io.BytesIO(data), encoding=page).families[0].name == name


def test_units_that_differ_are_converted():
    instance = from_text("Recipe,Lots,Processing (h),Setup (s),Qual-run (min),Threshold\nA,1,1.5,90,20,3")
    assert (instance.families, instance.time_unit) == ((Family("A", 1, 90, 1.5, 20, 3),), "min")


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_durations_are_understood(suffix):
    row = ["A", 1, timedelta(hours=1, minutes=10), timedelta(seconds=450), timedelta(minutes=20), 3]
    instance = read(io.BytesIO(WORKBOOKS[suffix]({"Data": [HEADER, row]})))
    assert (instance.families, instance.time_unit) == ((Family("A", 1, 70, 7.5, 20, 3),), "min")


def test_any_heading_can_be_mapped():
    text = "Ablauf,jobs,processing,Rüsten,qual_run,threshold\nA,1,2,3,4,5"
    with pytest.raises(InputError, match="--column family=HEADING"):
        from_text(text)
    assert from_text(text, columns={"family": "ablauf", "setup": "Rüsten"}).families == (
        Family("A", 1, 2, 3, 4, 5),
    )


def test_a_float_from_a_formula_is_rounded_with_a_warning_and_the_proof_stays_exact():
    with warned("rounded"):
        instance = from_text(f"{TOP}\nA,3,1,{0.1 + 0.2},{1 / 3},1\nB,3,1,0.1,5,1")
    assert (instance.families[0].setup, instance.families[0].qual_run) == (0.3, 0.333333333)
    assert (solve(instance).status, solve(instance).overhead) == ("optimal", 0.733333333)


def test_a_family_called_total_is_kept():
    with pytest.warns(QualrunWarning, match="is read as a family"):
        assert from_text(f"{TOP}\nA,1,2,3,4,5\nB,1,2,3,4,5\nTotal,7,9,9,9,5").families[2].name == "Total"


def test_a_sheet_is_chosen_by_name_and_never_guessed():
    data = as_xlsx({"Monday": [HEADER, *ROWS[:2]], "Tuesday": [HEADER, *ROWS]})
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday'.*--sheet"):
        read(io.BytesIO(data))
    with pytest.raises(InputError, match="did you mean 'Tuesday'"):
        read(io.BytesIO(data), sheet="Teusday")
    assert read(io.BytesIO(data), sheet="tuesday").families == FAMILIES


def test_a_doubtful_decimal_mark_is_asked_for():
    text = f"{TOP.replace(',', ';')}\nA;1;1,250;3;4;5"
    with pytest.raises(InputError, match=r"row 2, column C.*ambiguous: 1.25 or 1250"):
        from_text(text)
    assert [from_text(text, decimal=mark).families[0].processing for mark in ("comma", "point")] == [1.25, 1250]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (TOP, "headings but no families"),
        ("family,jobs,processing,setup,threshold\nA,1,1,1,1", "no column for 'qual_run'"),
        (f"{TOP},Changeover\nA,1,1,1,1,1,2", "could each be 'setup'"),
        (f"{TOP}\nA,1,1,1,1,", r"row 2, column F.*'none'.*empty cell"),
        (f"{TOP}\nA,1,1,7,5,1,1", "row 2: 7 cells under 6 headings"),
        (f"{TOP}\nA,1,1:30,1,1,1", "hours and minutes, or minutes and seconds"),
        (f'{TOP}\n"A,1,1,1,1,1\nB,1,1,1,1,1', "row 2: a quotation mark"),
        ("<html><table></table></html>", "web page"),
        ('{"format": 5, "families": []}', "upgrade qualrun"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=message):
        from_text(text)


def test_all_faults_come_at_once_with_sheet_row_and_column():
    rows = [["Title"], HEADER, ["A", 1.5, 1, 1, 1, 1], ["B", 1, 1, -2, 1, 1], ["A", 1, "long", 1, 1, 1]]
    with pytest.raises(InputError) as caught:
        read(io.BytesIO(as_xlsx({"Etch": rows})))
    lines = str(caught.value).splitlines()
    places = ["row 3, column B", "row 4, column D", "row 5, column A", "row 5, column C"]
    assert len(lines) == len(places)
    assert all(f"sheet 'Etch', {place}" in line for place, line in zip(places, lines, strict=True))
