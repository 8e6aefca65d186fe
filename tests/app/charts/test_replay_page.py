"""The page of a replay, in a browser."""

from dataclasses import replace

import pytest
from browser import PHONE, overflow_of, printed, smallest_text_of

import qualrun

LONG = "a_policy_with_a_very_long_name_that_has_no_space_in_it"


@pytest.fixture(scope="module")
def found():
    stream = qualrun.generate("area-stream", 4, 1, machines=2, lots=20)
    policies = {name: name for name in ("fifo", "edd", "rule", "patient")}
    policies |= {"plan": "plan:interval=30:notice=45", LONG: "plan:objective=lost_time"}
    return qualrun.replay(stream, policies, failures="3000/100", seed=7, seeds=2)


@pytest.fixture
def path(found, tmp_path):
    qualrun.write(found, tmp_path / "replay.html")
    return tmp_path / "replay.html"


def test_one_sentence_leads_with_the_rival_the_interval_and_the_options(open_page, path):
    page = open_page(path)
    headline = page.locator("h1 + .headline").inner_text()
    assert headline.startswith("Qualrun's plan is ")
    for words in ("best of 4", "95% confidence", "after 3,000", "every 30", "45 time units ahead"):
        assert words in headline
    assert "the seeds are 7 to 8" in page.locator("#verdicts + dl").inner_text()


def test_every_plan_is_judged_and_its_losses_are_marked(open_page, path):
    page = open_page(path)
    assert [line.split()[0] for line in page.locator("#verdicts li").all_inner_texts()] == ["plan", LONG]
    assert "It loses on" in page.locator("#verdicts li").last.inner_text()
    assert "▲" in page.locator("tbody tr").last.locator("[data-heading=value]").inner_text()
    assert page.locator("tbody tr").first.locator(".loss").count() == 0


def test_the_value_is_the_weighted_sum_of_its_row(open_page, path, found):
    assert len({lot.weight for lot in found.instance.lots.listed}) > 1
    weights = {"tardiness": 1, "flow time": 1, "lost time": 2, "queue-time excess": 100, "value": -1}
    for row in open_page(path).locator("tbody tr").all():
        cells = {key: row.locator(f"[data-heading='{key}']").inner_text() for key in weights}
        terms = [weights[key] * float(text.strip("▲ \n").replace(",", "")) for key, text in cells.items()]
        assert sum(terms) == pytest.approx(0, abs=-0.005 * terms[-1])


def test_it_fits_a_phone_and_a_print_keeps_every_policy(open_page, path, found):
    page = open_page(path, PHONE)
    assert overflow_of(page) == 0
    assert smallest_text_of(page) >= 9
    assert page.locator("#legend li").count() == 6
    rows = [line.split() for line in "\n".join(printed(page)).replace("▲", "").splitlines()]
    assert all(any(row[:1] == [name] and len(row) == 10 for row in rows) for name in ("fifo", "patient", "plan"))


def test_a_model_that_does_not_fit_leads_the_page(open_page, found, tmp_path):
    history = replace(
        found, policies={**found.policies, "actual": found.policies["fifo"]}, recorded={"flow_time": 1}
    )
    qualrun.write(history, tmp_path / "misfit.html")
    page = open_page(tmp_path / "misfit.html")
    assert "does not fit" in page.locator("h1 + .warning").inner_text()
    assert page.locator(".headline b").evaluate("e => getComputedStyle(e).fontWeight") == "400"
