import io
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.text import Text
from samples import worked_example

from qualrun import Family, InputError, Instance, Lot, Machine, QualrunWarning, generate, solve
from qualrun.charts.labels import shortened, telling_parts
from qualrun.instances.files.writing.fonts import fonts_for


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_chart_is_saved_in_the_format_of_its_name(suffix, mark, tmp_path):
    figure = solve(worked_example()).plot(tmp_path / f"chart.{suffix}")
    assert (tmp_path / f"chart.{suffix}").read_bytes().startswith(mark)
    assert {"A", "B", "C", "setup", "qual-run", "threshold"} <= texts(figure)
    assert any("80" in text for text in texts(figure))
    assert any("140" in text for text in texts(figure))


@pytest.mark.parametrize("families", [40, 1000])
def test_many_families_keep_the_labels_few(families, tmp_path):
    figure = solve(generate(families=families), "csh").plot(tmp_path / "chart.png")
    assert 10 < len(texts(figure)) < 150


@pytest.mark.parametrize("rows", [[("A", 0, 1, 1, 1, 1)], [("A", 2, 0, 0, 0, None)]])
def test_a_schedule_that_takes_no_time_is_drawn(rows, tmp_path):
    solve(Instance(Family(*row) for row in rows)).plot(tmp_path / "chart.png")
    assert (tmp_path / "chart.png").stat().st_size > 1000


def test_names_stay_text_in_the_chart_and_in_a_notebook(tmp_path):
    names = [r"$\broken{$", "<script>x</script>"]
    result = solve(Instance(Family(name, 2, 5, 1, 9, 1) for name in names))
    result.plot(tmp_path / "chart.svg")
    assert not [node for node in ElementTree.parse(tmp_path / "chart.svg").iter() if node.tag.endswith("script")]
    for shown in (result, result.schedule, result.instance):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()


def test_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        solve(worked_example()).plot(tmp_path / "chart.jpg")


def week():
    return solve(Instance([Family("A", 12, 420, 0, 0, None), Family("B", 12, 420, 0, 0, None)], time_unit="min"))


def test_a_week_is_drawn_in_days():
    axes = week().plot().axes[1]
    assert (axes.get_xlabel(), axes.get_xlim()) == ("time (days)", pytest.approx((0, 7)))


def test_the_days_on_the_clock_begin_at_midnight_after_the_clocks_change():
    axes = week().plot(start_at="2026-03-26 06:00 Europe/Berlin").axes[1]
    assert [text.get_text() for text in axes.get_xticklabels()][2:4] == ["Sun 29 Mar", "Mon 30 Mar"]
    assert np.diff(axes.get_xticks()) * 24 == pytest.approx([24, 24, 23, 24, 24, 24])


@pytest.mark.parametrize("machines", [2, 40, 200])
def test_a_group_has_a_lane_for_each_machine(machines):
    instance = Instance([Family(f"F{n}", 3, 60, 5, 30, 2) for n in range(machines)], machines=machines)
    for axes in solve(instance, "grouped").plot().axes:
        names = [text.get_text() for text in axes.get_yticklabels()]
        assert names == [machine.name for machine in instance.machines][:: 1 if machines < 200 else 4]
        assert abs(np.diff(axes.get_ylim())[0]) == pytest.approx(machines + 0.2)


def test_the_baseline_is_the_best_order_with_one_batch_a_family():
    families = [Family("A", 3, 10, 1, 50, 9), Family("B", 1, 10, 1, 40, 2)]  # grouped pays B's qual-run
    assert "One batch a family: overhead 2 (setups: 2, qual-runs: 0)" in texts(solve(Instance(families)).plot())


def has_a_font(name):
    """Whether the system has every character. matplotlib's own fonts have none of these scripts."""
    with warnings.catch_warnings(record=True, action="always") as missing:
        fonts_for([name])
    return not missing


def test_an_installed_font_is_found_even_if_matplotlib_has_not_listed_it(monkeypatch):
    names = [name for name in ("氧化", "エッチ", "식각", "ไทย") if has_a_font(name)]
    if not names:
        pytest.skip("no font for Chinese, Japanese, Korean or Thai is installed")
    usual = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", usual)
    with warnings.catch_warnings(action="error"):
        solve(Instance(Family(name, 1, 1, 1, 1, 1) for name in names)).plot().savefig(io.BytesIO(), dpi=20)


def test_without_a_font_one_warning_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr("qualrun.instances.files.writing.fonts._installed", list)
    with pytest.warns(QualrunWarning, match="install Noto Sans CJK") as caught:
        solve(Instance([Family("氧化炉", 1, 1, 1, 1, 1)])).plot(tmp_path / "chart.png")
    assert len(caught) == 1


def test_a_label_keeps_what_tells_it_from_the_others():
    assert telling_parts(["N28A_STI_193I", "N28A_M1_193I", "N28A_M2_193I"]) == ["STI", "M1", "M2"]
    assert telling_parts(["OX", "OX-THIN"]) == ["OX", "OX-THIN"]
    names = [f"{'Lithography' * 3}{middle}{'Immersion' * 3}" for middle in ("M1", "M2", "V1")]
    labels = shortened(names, 16)
    assert all(
        middle in label and len(label) <= 16 for middle, label in zip(("M1", "M2", "V1"), labels, strict=True)
    )


@pytest.mark.parametrize("tools", [1, 2])
def test_late_lots_waits_and_down_time_are_marked(tools):
    lots = [Lot("a", "A", release=5, due=1), Lot("b", "A", start_by=0)]
    machines = [Machine(f"T{n}", free_at=1, down=[(16, 19)]) for n in range(tools)]
    figure = solve(Instance([Family("A", 2, 10, 0, 0, None)], lots=lots, machines=machines), "grouped").plot()
    assert {"late", "waiting", "down", "not yet free", "queue-time limit broken"} <= texts(figure)
    marks = {line.get_marker(): list(line.get_xdata()) for line in figure.axes[0].lines}
    assert (marks["v"], marks["D"]) == ([10], [19])
