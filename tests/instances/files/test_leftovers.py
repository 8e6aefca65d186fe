"""What a reader leaves unused gets a warning if it could change the plan, under any heading."""

import io
import warnings

import pytest
from saving import as_xlsx, file

from qualrun import QualrunWarning, read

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


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("Status|Running|Running|Running|Running", "'Running' in every row"),
        ("Xa|Scrapped|Scrapped|Scrapped|Scrapped", "'Scrapped' in every row"),
        ('Remark||"hold, do not run"||', "for 'L2', which is still read"),
        ("Remark||hold until released||", "for 'L2', which is still read"),
        ("Hold no.||H-17||", "for 'L2', which is still read"),
        ("Xa|Y|Y|N|Y", "sorts the rows into 'Y', 'N'"),
        ("Xa|Zeus|Zeus|Hera|Hera", "sorts the rows into 'Zeus', 'Hera'"),
        ("Batch size|4|2|4|2", "several lots run together"),
        ("Run (min)|50|70|55|70", "every lot takes those of its family"),
    ],
)
def test_a_column_beside_the_lots(column, message):
    text = beside(FOUR, column)
    with pytest.warns(QualrunWarning, match=message):
        assert lots(text).jobs == 4
    assert lots(text, ignore=column.partition("|")[0]).jobs == 4


@pytest.mark.parametrize(
    "column",
    [
        "Status|Waiting|Queued|Ready|waiting",
        "Film|thin|thick|thin|thick",
        "Remark||not on hold|hold released|",
        "Hold|N|no||0",
        "Previous tool|CLN01|CLN02|CLN02|CLN01",
        "Wafer qty|25|24|25|12",
    ],
)
def test_a_column_that_leaves_all_lots_alike_is_quiet(column):
    assert lots(beside(FOUR, column)).jobs == 4


def test_a_wide_export_gets_one_warning_whose_flags_end_it():
    text = beside(FOUR, "Xa,Xb,Xc|Y,up,red|Y,up,red|N,top,blue|Y,top,blue")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lots(text)
    (warning,) = caught
    assert "--ignore Xa --ignore Xb --ignore Xc ends" in str(warning.message)
    assert lots(text, ignore=["Xa", "Xb", "Xc"]).jobs == 4


@pytest.mark.parametrize(
    ("options", "jobs"),
    [({"where": "Status!=Scrapped"}, 3), ({"where": "Status<>Scrapped"}, 3), ({"order_by": "Status=Waiting"}, 4)],
)
def test_a_column_that_a_flag_uses_is_still_searched_for_holds(options, jobs):
    with pytest.warns(QualrunWarning, match="'HOLD' for 'L2'"):
        assert lots(beside(FOUR, "Status|Waiting|HOLD|Scrapped|Waiting"), **options).jobs == jobs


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
        lots(text)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("Xa|Aborted|Aborted|Aborted|Aborted", "'Aborted' in every row"),
        ("Run type|Prod|Qual|Prod|Prod", "'Qual' for 'L2'"),
        ("Location|North|North|South|South", "sorts the rows"),
    ],
)
def test_a_column_beside_the_history(column, message):
    with pytest.warns(QualrunWarning, match=message):
        assert read(file(COUNTED), history=file(beside(FOUR, column))).set_up_for == "NIT"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (beside(COUNTED, "Basis|per wafer|per lot"), "speaks of wafers"),
        (beside(COUNTED, "Qualified|Y|N"), "which families are qualified"),
        (beside(COUNTED, "Batch size|4|6"), "several lots run together"),
        ("All times in hours||" + COUNTED, "the title says 'in hours'"),
    ],
)
def test_what_stands_beside_the_families(text, message):
    with pytest.warns(QualrunWarning, match=message):
        assert read(file(text)).jobs == 5


def test_a_time_for_each_wafer_is_not_taken_for_a_lots_in_silence():
    with pytest.warns(QualrunWarning, match="speaks of wafers"):
        read(file(COUNTED.replace("processing", "Per wafer")), columns={"processing": "Per wafer"})


def test_a_sheet_of_held_lots_is_named():
    data = as_xlsx({"Recipes": rows(RECIPES), "Lots": rows(FOUR), "Hold": rows("Xa|L2")})
    with pytest.warns(QualrunWarning, match="may list lots on hold"):
        read(io.BytesIO(data), lots_sheet="Lots")
    assert read(io.BytesIO(data), lots_sheet="Lots", ignore="Hold").jobs == 4


def test_a_second_sheet_of_lots_is_named():
    data = as_xlsx({"Lots": rows(FOUR), "Neu": rows("Lot,Recipe|L5,OX")})
    with pytest.warns(QualrunWarning, match="not 'Neu' with the same headings"):
        assert read(file(RECIPES), lots=io.BytesIO(data)).jobs == 4
