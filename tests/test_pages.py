"""The pages as a whole: their links, the README's figures, and the length of the manual."""

import re
from collections import Counter
from pathlib import Path

import pytest

from qualrun.instances.problem.objective import Objective

ROOT = Path(__file__).resolve().parents[1]
README, GUIDE = ROOT / "README.md", ROOT / "docs" / "contributing.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
MOST_WORDS = 21_300  # of the manual, as `wc -w` counts them

FENCE = re.compile(r"^ *```.*?^ *```$", re.MULTILINE | re.DOTALL)
HEADING = re.compile(r"^(#+) (.*)$", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)")
NUMBER = re.compile(r"(?<!\w)(\d+(?:,\d{3})*(?:\.\d+)?)(%|\s(?:ms|s|min|kB|MB)\b)?")


def prose_of(page):
    return FENCE.sub("", page.read_text("utf-8"))


def sections_of(page):
    """The text under each anchor, as GitHub names them, with its subsections. The anchor "" has the whole page."""
    text = prose_of(page)
    headings, sections, seen = list(HEADING.finditer(text)), {"": text}, Counter()
    for place, heading in enumerate(headings):
        anchor = re.sub(r"[^\w -]", "", heading[2].lower()).replace(" ", "-")
        end = next((later.start() for later in headings[place + 1 :] if len(later[1]) <= len(heading[1])), None)
        sections[f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor] = text[heading.start() : end]
        seen[anchor] += 1
    return sections


def links_in(text, page):
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in LINK.findall(text)]


def broken_links_of(page):
    return [
        f"{target.name}#{anchor}"
        for target, anchor in links_in(prose_of(page), page)
        if not target.exists() or (anchor and anchor not in sections_of(target))
    ]


def numbers_in(text):
    """Each number, with its unit if it has one."""
    return {number + unit.replace("\n", " ") for number, unit in NUMBER.findall(LINK.sub("]", text))}


def unfounded_figures_of(readme):
    """Each headline's numbers that no measurement which it links to has. "47 of 50" is found in "47/50"."""
    unfounded = {}
    for headline in sections_of(readme)["headlines"].split("\n| ")[1:]:
        links = [link for link in links_in(headline, readme) if link[0].parent.name == "measurements"]
        measured = numbers_in("\n".join(sections_of(page)[anchor] for page, anchor in links if page.exists()))
        if missing := numbers_in(headline) - measured:
            unfounded[headline[:40]] = sorted(missing)
    return unfounded


def test_every_link_and_anchor_leads_somewhere():
    assert {str(page.relative_to(ROOT)): links for page in PAGES if (links := broken_links_of(page))} == {}


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links_in(prose_of(README), README)} == set()


def test_the_headlines_quote_the_measurements_that_they_link_to():
    assert numbers_in(sections_of(README)["headlines"])
    assert unfounded_figures_of(README) == {}


@pytest.mark.parametrize(
    ("headline", "broken", "unfounded"),
    [
        ("47 of 50 in [3 s](measurements/a.md#bnb-by-kind), within 2.5% at 1,000.", [], []),
        ("[48 of 50](measurements/a.md#bnb-by-kind) in 3 ms, within 2%", [], ["2%", "3 ms", "48"]),
        ("[9](measurements/a.md#bnb-by-kind) stands in another section", [], ["9"]),
        ("47 with no link", [], ["47"]),
        ("[gone](measurements/b.md)", ["b.md#"], []),
        ("[here](#headlines) but not [there](#limits)", ["README.md#limits"], []),
    ],
)
def test_a_wrong_link_or_figure_is_noticed(headline, broken, unfounded, tmp_path):
    (tmp_path / "measurements").mkdir()
    table = "# A\n## `bnb`, by kind\n| 1,000 | 47/50 | 3 s |\n### Gaps\n2.5%\n## Other\n9\n"
    (tmp_path / "measurements" / "a.md").write_text(table, "utf-8")
    readme = tmp_path / "README.md"
    readme.write_text(f"## Headlines\n\n| {headline} |\n", "utf-8")
    assert broken_links_of(readme) == broken
    assert [figure for figures in unfounded_figures_of(readme).values() for figure in figures] == unfounded


def test_the_manual_stays_short():
    words = {page.name: len(page.read_text("utf-8").split()) for page in ROOT.glob("docs/*.md") if page != GUIDE}
    assert 0 < sum(words.values()) <= MOST_WORDS, words


def test_the_manual_has_the_weights_of_balanced():
    weights = re.search(r"balanced`.*? is `(.*?)`", prose_of(ROOT / "docs" / "problem.md"))[1]
    assert Objective(weights) == Objective("balanced")


def test_the_pages_name_paths_that_exist():
    folders = "app|benchmarks|compare|models|heuristics|engine|instances|tests|docs"
    paths = {path for page in PAGES for path in re.findall(rf"`((?:{folders})/[\w/.]*\.py)`", prose_of(page))}
    paths |= set(re.findall(rf"`((?:{folders})/[\w/.]*)`", prose_of(GUIDE)))
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []
