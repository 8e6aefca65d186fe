"""Everything in a table of families is used or accounted for."""

import io
import locale

import pytest
from warned import warned

from qualrun import Family, InputError, Instance, QualrunWarning, check, read, write

pytestmark = pytest.mark.filterwarnings("error")

TOP = "Recipe,Lots,Processing,Setup,Qual-run"
MINUTES = "Recipe,Lots,Processing (min),Setup (min),Qual-run (min)"
TWO = f"{TOP},Threshold\nA,2,10,5,60,2\nB,3,20,6,70,2\n"


def from_text(text, **options):
    return read(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        f"{TOP},Unit,Threshold\nA,1,1,0.5,1,h,3",
        f"{TOP},Threshold,Xa\nA,1,1,0.5,1,3,Stunden",
        f"单位,{TOP},Threshold\n小时,A,1,1,0.5,1,3",
        "Recipe,Lots,Processing,Unit,Setup,Unit,Qual-run,Unit,Threshold,Unit\nA,1,1,h,30,min,3600,s,3,lots",
        "Recipe,Lots,Processing (h),Setup,Qual-run (h),Threshold,Setup unit\nA,1,1,30,1,3,min",
        "Recipe,Lots,Processing (h:mm),Setup (mm:ss),Qual-run (Std),Threshold\nA,1,1:00,30:00,1,3",
        f"{TOP},Threshold\n,,h:mm,mm:ss,h,lots\nA,1,1:00,30:00,1,3",
        f"{TOP},Threshold\nA,1,1 小时,30分,1h 0min,3",
    ],
)
def test_units_wherever_they_stand(text):
    instance = from_text(text)
    assert (instance.families, instance.time_unit) == ((Family("A", 1, 60, 30, 60, 3),), "min")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TOP},Unit,Threshold\nA,1,1,1,1,h,3\nB,1,1,1,1,weeks,3", "row 3.*unknown unit 'weeks'"),
        (f"{TOP},Unit,Threshold\nA,1,1,1,1,h,3\nB,1,1,1,1,,3", "have no unit"),
        (f"{MINUTES},Unit,Threshold\nA,1,1,1,1,h,3", "the unit 'h' is not that of"),
        (f"{TOP},Threshold (h)\nA,1,10,5,45,24", "have no unit.*--time-unit"),
        (f"{MINUTES},Valid for (weeks)\nA,1,10,5,45,24", "threshold|unknown unit"),
        (f"{MINUTES},Threshold,Valid for (h)\nA,1,10,5,45,3,-1", "a time of 0 or more"),
    ],
)
def test_a_unit_in_doubt_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        from_text(text)


@pytest.mark.parametrize(
    ("columns", "cells", "limits"),
    [
        ("Threshold (h)", "24", {"threshold": None, "valid_for": 1440}),
        ("Threshold", "24 h", {"threshold": None, "valid_for": 1440}),
        ("Threshold,Threshold unit", "1,d", {"threshold": None, "valid_for": 1440}),
        ("Threshold (lots),Threshold (h)", "3,24", {"threshold": 3, "valid_for": 1440}),
        ("Threshold,Valid for (h),Age (h)", ",24,1.5", {"threshold": None, "valid_for": 1440, "age": 90}),
        ("Max gap (days),Hours since last run", "1,2", {"threshold": None, "valid_for": 1440, "age": 120}),
        ("Threshold,Valid for (h)", "3,", {"threshold": 3}),
        ("Threshold,Validity (h),Valid", "3,24,yes", {"threshold": 3, "valid_for": 1440}),
        ("Threshold,Age", "3,old", {"threshold": 3}),
    ],
)
def test_limits_in_time(columns, cells, limits):
    instance = from_text(
        f"{MINUTES},{columns}\nA,1,10,5,45,{cells}", ignore=["families.Valid=yes", "families.Age=old"]
    )
    assert instance.families == (Family("A", 1, 10, 5, 45, **limits),)


def test_a_threshold_may_be_a_count_for_one_family_and_a_time_for_another():
    families = from_text(f"{MINUTES},Threshold\nA,1,1,1,1,3\nB,1,1,1,1,2 h").families
    assert [(family.threshold, family.valid_for) for family in families] == [(3, None), (None, 120)]


@pytest.mark.parametrize("unit", [None, "h"])
def test_limits_in_time_come_back_from_csv(unit, tmp_path):
    instance = Instance([Family("A", 1, 2, 3, 4, None, 0, 7.5, 2), Family("B", 1, 2, 3, 5, 6, 1)], time_unit=unit)
    write(instance, tmp_path / "families.csv")
    assert read(tmp_path / "families.csv") == instance


@pytest.mark.parametrize("row", ["Gesamtergebnis,5,30,11,130,4", "Razem,5,,,,", ",5,30,11,130,"])
def test_a_total_is_left_out_with_a_note(row):
    assert from_text(TWO + row).jobs == 5
    assert "left out row 4 (totals)" in check(io.StringIO(TWO + row))


@pytest.mark.parametrize(
    "rows",
    [
        "Yhteensä,5,30,11,130,4",
        "รวม,5,30,11,130,",
        "Ara,5,30,11,130,4\nC,1,1,1,1,1\nD,1,2,2,2,2\nAra,2,3,3,3,3\nGenel,7,33,14,133,7",
    ],
)
def test_a_total_in_any_language(rows):
    with pytest.warns(QualrunWarning, match="is left out as a total"):
        assert {family.name for family in from_text(TWO + rows).families} <= set("ABCD")


def test_a_family_that_sums_only_some_columns_is_kept():
    assert from_text(TWO + "C,5,30,11,60,4").jobs == 10


@pytest.mark.parametrize("row", ["C,5,30,11,130,2", "Razem,5,15,5.5,65,2"])
def test_a_row_that_may_be_a_total_is_kept_with_a_warning(row):
    with pytest.warns(QualrunWarning, match="delete the row if it is a total"):
        assert from_text(TWO + row).jobs == 10


def test_a_total_may_be_rounded_or_in_another_unit():
    text = f"{TOP},Threshold\nA,2,1 h,5.333 min,1 h,2\nB,3,30 min,6.333 min,1 h,2\nRazem,5,90 min,11.67 min,2 h,4"
    with pytest.warns(QualrunWarning, match="is left out as a total"):
        assert from_text(text).jobs == 5


@pytest.mark.parametrize(("name", "page"), [("氧化", "cp936"), ("Trawienie żółte", "cp1250"), ("산화", "cp949")])
def test_the_systems_code_page_is_tried_first(name, page, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: page)
    with warned("assumed-encoding"):
        assert read(io.BytesIO(TWO.replace("A,", f"{name},").encode(page))).families[0].name == name


def test_a_system_in_utf_8_has_the_code_page_of_its_language(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "utf-8")
    monkeypatch.setenv("LC_ALL", "cs_CZ.UTF-8")
    with pytest.warns(QualrunWarning, match="cp1250"):
        assert read(io.BytesIO(TWO.replace("A,", "Leptání č,").encode("cp1250"))).families[0].name == "Leptání č"


def one_setup(heading, cell):
    text = f"family,jobs,processing (min),{heading},qual_run (min),threshold\nA,1,1,{cell},1,1"
    return read(io.StringIO(text)).families[0].setup


@pytest.mark.parametrize("cell", ["+01 02:30:00.000000", "1.02:30:00", "1d 02:30:00"])
def test_days_in_a_duration_as_databases_write_them(cell):
    assert one_setup("setup", cell) == 1590


def test_a_number_under_the_heading_of_a_clock_is_read_with_a_warning():
    with pytest.warns(QualrunWarning, match="'1.30' has no colon"):
        assert one_setup("setup (h:mm)", "1.30") == 78


def test_a_row_that_sums_the_times_of_all_jobs_may_be_a_total():
    text = "family,jobs,processing,setup,qual_run,threshold\nA,2,10,1,5,1\nB,3,20,2,6,2\nYht.,5,80,8,28,8"
    with pytest.warns(QualrunWarning, match="'Yht.'"):
        read(io.StringIO(text))
