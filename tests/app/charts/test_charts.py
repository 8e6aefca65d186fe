from xml.etree import ElementTree

import pytest
from matplotlib.text import Text
from samples import worked_example

from qualrun import Family, InputError, Instance, generate, solve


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
