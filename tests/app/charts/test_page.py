from html.parser import HTMLParser

import pytest
from browser import printed

from qualrun import Family, Instance, Lot, Machine, read, solve, write

MARKUP = "<script>document.title='run'</script>"
IMAGE = "\"><img src=x onerror=document.title='run'>"


class Page(HTMLParser):
    """The tags, the attributes that could fetch something, and the cells of each table."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.tables, self.text, self._cell = set(), [], [], "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src")) and value[0] != "#"]
        self._cell = tag in ("td", "i")
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag == "td":
            self.tables[-1][-1].append("")

    def handle_endtag(self, tag):
        self._cell = tag == "i"

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.tables[-1][-1][-1] += data


@pytest.fixture(scope="module")
def page_of_markup(tmp_path_factory):
    families = [Family(MARKUP, 2, 60, 5, 30, 1), Family("$\\x{$ 氧化", 1, 60, 5, 30, 1, since=4)]
    lots = [Lot(IMAGE, MARKUP), Lot("{{ 7 * 7 }}", MARKUP, due=100), Lot("L3", families[1].name, start_by=50)]
    machines = [Machine(IMAGE), Machine("</table>", free_at=10, cannot_run=[MARKUP], down=[(20, 40)])]
    instance = Instance(families, name="</title>" + MARKUP, lots=lots, machines=machines, time_unit="min")
    path = tmp_path_factory.mktemp("page") / "plan.html"
    write(solve(instance, "grouped", first=[IMAGE]), path, start_at="2026-03-02 06:00")
    return path


def page_for(result, folder):
    write(result, folder / "plan.html")
    return Page((folder / "plan.html").read_text(encoding="utf-8"))


def test_names_stay_text_and_nothing_is_fetched(page_of_markup):
    html = page_of_markup.read_text(encoding="utf-8")
    page = Page(html)
    assert (page.tags & {"img", "link"}, page.links, html.count("<script"), len(page.tables)) == (set(), [], 1, 2)
    assert page.tables[0][2] == ["1", IMAGE, MARKUP, "06:00", "07:05", "", "", "5 min", "", "hot"]
    assert page.tables[0][3][1::8] == ["{{ 7 * 7 }}", "▼ 25 min late"]


def test_what_needs_action_comes_first(page_of_markup):
    text = Page(page_of_markup.read_text(encoding="utf-8")).text
    parts = ("Queue-time limits broken: 1", "L3 25 min over", "Late lots: 1", "clock time", "down from 06:20 until")
    assert sorted(parts, key=text.index) == list(parts)


def test_in_a_browser_names_stay_text_in_the_tip(page_of_markup, open_page):
    page = open_page(page_of_markup)
    page.hover('svg a[href="#job-2"]')
    for words in ("L3", "</table>", "06:40", "by count (3 jobs over)", "waits 30 min until its down time"):
        assert words in page.inner_text("#tip")
    page.hover('svg a[href="#job-0"]')
    assert IMAGE in page.inner_text("#tip")
    assert (page.title(), page.locator("img").count()) == (f"Plan for </title>{MARKUP}", 0)
    assert "{{ 7 * 7 }}" in "".join(printed(page))


def test_the_page_has_the_saving_the_proof_and_what_was_left_out(tmp_path):
    families = [{"family": "A", "processing": 10, "setup": 5, "qual_run": 60, "threshold": 1, "Owner": "x"}]
    lots = [{"lot": lot, "family": "A", "Customer": f"for {lot}"} for lot in ("L1", "L2")]
    page = page_for(solve(read(families, lots=lots, hold=["L1"])), tmp_path)
    assert page.tables[0][2:] == [["1", "L2", "A", "0", "15", "5", "", "for L2"]]
    for words in ("one batch a family", "one snapshot", "optimal, proved", "On hold: L1", "Owner"):
        assert words in page.text


@pytest.mark.filterwarnings("ignore")
def test_the_doubts_at_the_top_name_no_flags_or_folders(tmp_path):
    unused = [f"Extra{letter}" for letter in "abcdefghijkl"]
    rows = [["Lot", "Recipe", *unused], ["L1", "A", *"x" * 12], ["L2", "A", *"y" * 12], ["L3", "NEW", *"x" * 12]]
    (tmp_path / "wip.csv").write_text("\n".join(map(",".join, rows)))
    families = [{"family": "A", "processing": 10, "setup": 5, "qual_run": 60, "threshold": 1}]
    text = page_for(solve(read(families, lots=tmp_path / "wip.csv", keep_going=True)), tmp_path).text
    top = text[text.index("Needs action") : text.index("Dispatch list")]
    assert f"wip.csv: the plan does not use {', '.join(unused)}" in top
    assert "L3 unknown family 'NEW'" in top
    assert [part for part in ("--", tmp_path.name) if part in top] == []
