"""The plan's page as a shift uses it."""

import re
from contextlib import chdir

import pytest
from areas import area_plan
from browser import DESKTOP, PHONE, overflow_of, printed, smallest_text_of

from qualrun import Family, Instance, Lot, read, solve, write
from qualrun.cli.main import main

RECIPE = "N28HPC_V1_KRF_PHOTO_REV0"
COLUMNS = [f"Column{letter}" for letter in "ABCDEFGHIJKLMN"]


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    """Plans the example's shift again with some flags, and gives the page."""
    folder, flags = tmp_path_factory.mktemp("shift"), ["solve", "--config", "shift.toml"]
    with chdir(folder):
        assert main(["examples"]) == main([*flags, "--method", "atcs", "--out", "plan.json"]) == 0

    def again(*more):
        with chdir(folder):
            assert main([*flags, "--previous", "plan.json", "--freeze", "999", "--out", "x.html", *more]) == 0
        return folder / "x.html"

    return again


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A thousand lots on eight tools, with long recipes and more columns than fit across the paper."""
    families = [
        {"family": f"{RECIPE}{n}", "processing": 9, "setup": 5, "qual_run": 9, "threshold": 99} for n in range(5)
    ]
    lots = [
        {"lot": f"W{n}", "family": f"{RECIPE}{n % 5}", "due": 500 + n, **{c: f"{c[-1]}{n}WWWW" for c in COLUMNS}}
        for n in reversed(range(1000))
    ]
    with pytest.warns(match="does not use"):
        instance = read(families, lots=lots, machines=8, time_unit="min")
    path = tmp_path_factory.mktemp("large") / "plan.html"
    write(solve(instance, "fifo"), path, start_at="2026-03-02 06:00")
    return path


def lots_shown(page):
    return page.locator(".job:visible .lot").all_inner_texts()


def changes_on(page):
    return page.locator(".box").nth(1).inner_text()


def test_nothing_has_changed_is_said_only_if_no_time_has(shift, open_page):
    assert changes_on(open_page(shift())) == "Nothing has changed since the last plan"
    text = changes_on(open_page(shift("--change", "down:LIT01=06:50..12:50")))
    parts = ["LIT01 down from 06:50 until 12:50", "Lots that turn late", "Lots that slip"]
    assert sorted(parts, key=text.index) == parts


def test_tools_that_are_down_and_lots_that_are_left_out_are_named(shift, open_page):
    page = open_page(shift("--change", "down:LIT02;down:LIT03;down:LIT01=23:00..23:30", "--hold", "L4613"))
    for words in ("LIT02 down until further", "LIT01 down from 23:00", "L4613 On hold", "L4612 no machine can"):
        assert words in changes_on(page)
    assert "Gone" not in changes_on(page)
    titles = page.locator(".title").all_inner_texts()
    assert ("down from 23:00" in titles[0], titles[1].startswith("LIT02 down until further notice")) == (True, True)
    for lot, words in {
        "l4603": "L4603 is left out: Status is 'Hold'",
        "L4612": "L4612 is not planned: no machine",
    }.items():
        page.fill("#find", lot)
        assert page.inner_text("#found").startswith(words)


def test_find_looks_on_every_tool_and_enter_goes_to_the_exact_name(large, open_page):
    page = open_page(large)
    tool = page.locator(".list", has=page.get_by_text("W12", exact=True)).locator(".title b").inner_text()
    other = "T1" if tool != "T1" else "T2"
    page.select_option("#tool", label=other)
    page.fill("#find", "w12")
    assert re.match(f"W12: {tool} no. .*on other tools$", page.inner_text("#found"), re.DOTALL)
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.querySelector('.lot').textContent") == "W12"
    box = page.locator(".picked").bounding_box()
    assert page.locator("#controls").bounding_box()["height"] < box["y"] < 800
    page.go_back()
    assert page.locator("#tool option:checked").inner_text() == other
    assert page.locator(".title b:visible").all_inner_texts() in ([other], [])


def test_the_picker_and_the_lists_agree_after_back(shift, open_page, tmp_path):
    (tmp_path / "other.html").write_text("<p>elsewhere")
    page = open_page(shift())
    page.select_option("#tool", label="LIT02")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    assert page.locator("#tool option:checked").inner_text() == "LIT02"
    assert page.locator(".title b:visible").all_inner_texts() == ["LIT02"]


def test_the_keyboard_reaches_each_control_at_once(large, open_page):
    page = open_page(large)
    for key in ("Tab", "Tab", "ArrowDown", "Tab", "Space"):
        page.keyboard.press(key)
    assert page.locator(".title b:visible").all_inner_texts() == ["T1"]
    assert lots_shown(page) == page.locator(".list").first.locator(".urgent .lot").all_inner_texts() != []
    assert page.locator("svg a:not([tabindex='-1'])").count() == 0


@pytest.mark.parametrize("width", [PHONE, 800, DESKTOP])
def test_a_large_plan_can_be_read_at_any_width(large, open_page, width):
    page = open_page(large, width)
    assert (overflow_of(page), smallest_text_of(page) >= 10) == (0, True)
    row = page.locator(".job.urgent").last
    row.scroll_into_view_if_needed()
    for cell in (row.locator(".lot"), row.locator(".remark"), page.locator(".title b").last):
        box = cell.bounding_box()
        assert (0 <= box["x"] <= width - box["width"], 0 <= box["y"] <= 844 - box["height"]) == (True, True)
    lines = "cell => { const r = new Range(); r.selectNode(cell.lastChild); return r.getClientRects().length }"
    assert row.locator(".family").evaluate(lines) == 1
    page.locator("figure").evaluate("figure => figure.scrollLeft = 300")
    page.wait_for_function("() => document.querySelector('.lane text').getBoundingClientRect().left >= 0")


def test_a_print_keeps_every_row_and_column_whatever_is_in_find(large, open_page):
    page = open_page(large)
    page.select_option("#tool", label="T3")
    own = lots_shown(page)
    page.fill("#find", "W99")
    page.check("#urgent")
    text = "".join(printed(page))
    assert re.findall(r"\bW\d+", text) == own
    assert {f"{c[-1]}{lot[1:]}WWWW" for lot in own for c in COLUMNS} <= set(re.findall(r"\w+", text))
    assert set(re.findall(r"\bT\d", text)) == {"T3"}


def test_the_whole_print_has_the_boxes_and_every_tool(shift, open_page):
    page = open_page(shift())
    lots = lots_shown(page)
    page.fill("#find", "L4601")
    text = "".join(printed(page))
    assert [word for word in (*lots, "Needs action", "Priority", "Arrival", "How good") if word not in text] == []


def test_names_with_other_spaces_are_shown_and_found_and_hours_are_spoken(open_page, tmp_path):
    lots = [Lot("甲\u3000一", "A", due=0.1), Lot("L\u00a02", "A", due=9)]
    write(solve(Instance([Family("A", 2, 2.4834, 0, 0, 1)], lots=lots, time_unit="h"), "edd"), tmp_path / "x.html")
    page = open_page(tmp_path / "x.html")
    assert "甲\u3000一 2 h 23 min late" in page.inner_text(".box")
    for typed, lot in (("甲 一", lots[0]), ("甲\u3000一", lots[0]), ("l 2", lots[1])):
        page.fill("#find", typed)
        assert lots_shown(page) == [lot.name]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_picking_a_lot_shows_its_way_and_the_time_left_on_its_limits(open_page, tmp_path, width):
    write(area_plan(), tmp_path / "area.html")
    page = open_page(tmp_path / "area.html", width)
    assert page.locator(".group > h2").all_inner_texts() == ["Tools for clean", "Tools for oxide"]
    assert page.locator("svg text", has_text=re.compile("^a b$")).count() == 1
    top, parts = page.inner_text(".box"), ("little time to spare", "Late lots", "hold a until 06:50, or it waits")
    assert sorted(parts, key=top.index) == list(parts)
    page.click('svg a[href="#job-2"]')
    steps = page.locator("#way li").all_inner_texts()
    assert [step.split()[0] for step in steps] == ["W1", "F1", "W1"]
    assert ("hold a until" in steps[0], "by 07:50, 0 min to spare; in one load with b" in steps[1]) == (True, True)
    assert (page.locator("svg a.found").count(), overflow_of(page)) == (3, 0)
    page.keyboard.press("Escape")
    page.fill("#find", "b")
    page.keyboard.press("Enter")
    assert "by 08:10, 20 min to spare" in page.inner_text("#way")
