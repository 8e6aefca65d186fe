"""Every column that holds anything is used, or ignored by name, or named in one warning."""

import io

import pytest
from saving import as_xlsx, file
from warned import warned

from qualrun import InputError, QualrunWarning, check, read

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_process")]

RECIPES = "family,processing,setup,qual_run,threshold|OX,60,8,60,none|NIT,70,5,70,none"
COUNTED = "family,jobs,processing,setup,qual_run,threshold|OX,2,60,8,60,none|NIT,3,70,5,70,none"
FOUR = "Lot,Recipe|L1,OX|L2,NIT|L3,OX|L4,NIT"


def rows(text):
    return [line.split(",") for line in text.split("|")]


def beside(table, column):
    return "|".join(map(",".join, zip(table.split("|"), column.split("|"), strict=True)))


def lots(text, **options):
    return read(file(RECIPES), lots=file(text), **options)


TABLES = {"lots": FOUR, "history": FOUR, "machines": "Tool|F1|F2|F3|F4"}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "column",
    [
        "Remark||do not run||",
        "Durum|Hazir|Bloke|Hazir|Hazir",
        "Owner|Kim|Lee|Kim|Kim",
        "备注|甲|乙|丙|丁",
        "Xa|1|5|5|2",
    ],
)
def test_a_column_whose_cells_differ_is_named_whatever_it_says(table, column):
    heading, text = column.partition("|")[0], beside(TABLES[table], column)
    recipes = RECIPES if table == "lots" else COUNTED
    with pytest.warns(QualrunWarning, match=heading) as said:
        instance = read(file(recipes), **{table: file(text)})
    assert [warning.message.code for warning in said] == ["unused-columns"]
    for name in (heading, f"{table}.{heading}"):
        assert read(file(recipes), **{table: file(text)}, ignore=name) == instance
    with pytest.raises(InputError, match=f"{heading}.*unused-columns"):
        read(file(recipes), **{table: file(text)}, ignore=f"families.{heading}", strict=True)


def test_a_wide_export_gets_one_warning_that_names_every_column():
    headings = [f"X{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
    with pytest.warns(QualrunWarning) as said:
        read(file(beside(COUNTED, "|".join(map(",".join, (headings, "u" * 26, "v" * 26))))))
    assert len(said) == 1
    assert all(f"'{heading}'" in str(said[0].message) for heading in headings)


def test_a_column_of_one_value_is_named_too_and_may_be_ignored_for_that_value_alone():
    waiting, held = (beside(FOUR, f"Status|WAIT|{state}|WAIT|WAIT") for state in ("WAIT", "HOLD"))
    with pytest.warns(QualrunWarning, match="'Status'.*which holds 'WAIT'"):
        lots(waiting)
    assert "Warnings" not in check(lots(waiting, ignore="lots.Status=WAIT"))
    with pytest.warns(QualrunWarning, match="'HOLD'"):
        lots(held, ignore="lots.Status=WAIT")


def test_a_unit_in_a_title_is_not_passed_over():
    with pytest.warns(QualrunWarning, match="the title says 'in hours'"):
        assert read(file("All times in hours||" + COUNTED)).jobs == 5


def test_none_chooses_the_empty_cells():
    assert lots(beside(FOUR, "Hold code||ENG1||"), where={"Hold code": None}).jobs == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Lot,Recipe|1.23457E+11,OX|1.23458E+11,NIT", "a spreadsheet has rounded '1.23457E"),
        ('Lot,Recipe|"L1; L2",OX|L3,NIT', "several lots in a cell"),
        (FOUR + "|Razem,NIT", "unlike the other names, and still read: 'Razem'"),
        ("Lot,Recipe|5,OX|3,NIT", "if it counts them, give --column jobs=Lot"),
        ("Lot,Recipe|L1,OX|L2,NIT||Lot,Recipe,Tool|L3,OX,F1", "looks like part of the table"),
    ],
)
def test_rows_that_may_not_be_one_lot_each(text, message):
    with pytest.warns(QualrunWarning, match=message):
        lots(text, ignore="lots.Tool=F1")


def test_a_time_for_each_wafer_is_not_taken_for_a_lots_in_silence():
    with warned("assumed-unit"):
        read(file(COUNTED.replace("processing", "Per wafer")), columns={"processing": "Per wafer"})


def test_a_sheet_of_held_lots_is_named():
    data = as_xlsx({"Recipes": rows(RECIPES), "Lots": rows(FOUR), "Hold": rows("Xa|L2")})
    with pytest.warns(QualrunWarning, match="not read.*sheet 'Hold'"):
        read(io.BytesIO(data), lots_sheet="Lots")
    assert read(io.BytesIO(data), lots_sheet="Lots", ignore="Hold").jobs == 4


def test_a_second_sheet_of_lots_is_named():
    data = as_xlsx({"Lots": rows(FOUR), "Neu": rows("Lot,Recipe|L5,OX")})
    with pytest.warns(QualrunWarning, match="'Neu'"):
        assert read(file(RECIPES), lots=io.BytesIO(data)).jobs == 4
