import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from qualrun import Family, Instance, Machine, read, solve, write

MARKUP = "<script>document.title='run'</script>"
IMAGE = "\"><img src=x onerror=document.title='run'>"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)


class Page(HTMLParser):
    """The tags, the attributes that could fetch something, and the cells of each table."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.tables, self.text, self._cell = set(), [], [], "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src")) and value[0] != "#"]
        self._cell = tag == "td"
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag == "td":
            self.tables[-1][-1].append("")

    def handle_endtag(self, _):
        self._cell = False

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.tables[-1][-1][-1] += data


@pytest.fixture(scope="module")
def page_of_markup(tmp_path_factory):
    families = [Family(MARKUP, 2, 60, 5, 30, 1), Family("$\\x{$ 氧化", 1, 60, 5, 30, 1)]
    lots = {MARKUP: [IMAGE, "{{ 7 * 7 }}"], families[1].name: ["L3"]}
    machines = [Machine(IMAGE), Machine("</table>", free_at=10)]
    instance = Instance(families, name="</title>" + MARKUP, lots=lots, machines=machines, time_unit="min")
    path = tmp_path_factory.mktemp("page") / "plan.html"
    write(solve(instance, "grouped", first=[IMAGE]), path, start_at="2026-03-02 06:00")
    return path


def assert_names_are_text(html):
    page = Page(html)
    assert (page.tags & {"script", "img", "link"}, page.links, "svg" in page.tags) == (set(), [], True)
    assert len(page.tables) == 2
    assert page.tables[0][2] == ["1", IMAGE, MARKUP, "5", "", "02 Mar 06:00", "07:05", "hot"]
    assert "{{ 7 * 7 }}" in page.text


def test_names_stay_text_and_nothing_is_fetched(page_of_markup):
    assert_names_are_text(page_of_markup.read_text(encoding="utf-8"))


@pytest.mark.skipif(BROWSER is None, reason="it needs Chromium or Chrome")
def test_a_browser_runs_nothing_and_prints_it_on_a4(page_of_markup, tmp_path):
    command = [BROWSER, "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", page_of_markup.as_uri()]
    shown = subprocess.run([*command, "--dump-dom"], capture_output=True, check=True, encoding="utf-8").stdout
    assert "<title>Plan for &lt;/title&gt;" in shown
    assert_names_are_text(shown)
    subprocess.run([*command, f"--print-to-pdf={tmp_path / 'plan.pdf'}"], capture_output=True, check=True)
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "plan.pdf").read_bytes())
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}


def test_the_page_has_the_saving_the_proof_and_what_was_left_out(tmp_path):
    families = [{"family": "A", "processing": 10, "setup": 5, "qual_run": 60, "threshold": 1, "Owner": "x"}]
    lots = [{"lot": lot, "family": "A", "Customer": f"for {lot}"} for lot in ("L1", "L2")]
    write(solve(read(families, lots=lots, hold=["L1"])), tmp_path / "plan.html")
    page = Page((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert page.tables[0][2:] == [["1", "L2", "A", "5", "", "0", "15", "for L2"]]
    for words in ("the best order with one batch a family", "optimal, proved", "1 lot left out: L1", "Owner"):
        assert words in page.text
