import html
import re
import shutil
import subprocess

import pytest
from study_samples import PENDING, REFUSES, made_up

from qualrun import InputError, QualrunWarning, write_report
from qualrun.cli.main import main
from qualrun.compare.report.escaping import for_latex
from qualrun.compare.report.formats import TABLE_NAMES, percent
from qualrun.compare.report.latex import as_latex
from qualrun.compare.report.means import means_of
from qualrun.compare.report.overview import printed
from qualrun.compare.report.ranking import ranking_of
from qualrun.compare.report.tables import tables_of

MARKUP = "<script>document.title='run'</script>"
MATHS = r"_$\frac{$ 5% & #1 ~^"
FORMULA = "=1+1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    overheads = {
        MARKUP: [100] * 8,
        MATHS: list(range(101, 109)),
        FORMULA: [150] * 7 + [None],
        "[x]": [None] * 8,
    }
    made_up(
        overheads, folder=folder, names=[f"<b>{row}</b>" for row in range(8)], title="<i>Mine</i>", sizes=[1, 2] * 4
    )
    assert write_report(folder) == folder / "report.html"
    return folder


def words_of(folder):
    page = (folder / "report.html").read_text()
    return html.unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page))


def test_the_report_and_the_files_beside_it(folder):
    figures = ["convergence", "gap-by-size", "profiles", "ranks", "ratio-by-size", "saving-by-size", "time"]
    absent = ("measures", "published")
    assert {file.relative_to(folder).as_posix() for file in folder.glob("*/*")} == {
        *(f"figures/{name}.{end}" for name in figures for end in ("pdf", "svg")),
        *(f"tables/{name}.{end}" for name in TABLE_NAMES if name not in absent for end in ("csv", "tex")),
    }

    page, words = (folder / "report.html").read_text(), words_of(folder)
    linked = set(re.findall(r'(?:src|href)="(?!data:)(.*?)"', page))
    assert linked == {"runs.csv", *(file.relative_to(folder).as_posix() for file in folder.glob("*/*"))}
    assert not re.search("<script|<b>|<i>", page)
    assert f"{MARKUP} ranks first" in words
    assert "9 runs failed" in words
    assert words.count("raised ValueError: <no> idea") == 2
    assert "\n'=1+1 (failed 1 of 8 runs)," in (folder / "tables" / "summary.csv").read_text()
    assert ",'=1+1 (failed 1 of 8 runs): rpd," in (folder / "tables" / "rpd.csv").read_text()
    assert for_latex(MATHS) in (folder / "tables" / "summary.tex").read_text()
    assert MATHS in html.unescape((folder / "figures" / "time.svg").read_text())


def test_at_a_phones_width_nothing_sticks_out_and_nothing_is_shrunk(folder, open_page):
    page = open_page(folder / "report.html", 360)
    assert page.title() == "<i>Mine</i>"
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert (
        page.evaluate("[...document.images].filter(image => image.naturalWidth && image.width >= 600).length") == 7
    )
    sizes = "[...document.querySelectorAll('td, p')].map(text => parseFloat(getComputedStyle(text).fontSize))"
    assert min(page.evaluate(sizes)) >= 13


@pytest.mark.skipif(shutil.which("pdftotext") is None, reason="no pdftotext on the PATH")
def test_a_printed_report_has_every_row_and_column(tmp_path, open_page):
    overheads = {f"a long name, number {k}": [10**7 + 1000 * k + row for row in range(40)] for k in range(9)}
    made_up(overheads, folder=tmp_path, sizes=[1, 2] * 20)
    page = open_page(write_report(tmp_path))
    page.pdf(path=tmp_path / "report.pdf", format="A4", margin=dict.fromkeys(("left", "right"), "1cm"))
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "report.pdf", "-"], text=True)
    assert {f"{value:,}.0" for row in overheads.values() for value in row} <= set(text.split())
    page.emulate_media(media="print")  # a browser would shrink a page that is too wide
    page.set_viewport_size({"width": 718, "height": 1000})  # 19 cm
    assert page.evaluate("document.documentElement.scrollWidth") <= 718


@pytest.fixture(scope="module")
def large_tables():
    labels = [f"MACDE with a population={k} \u03bb=\u5b57" for k in range(6)] + ["W" * 70]
    overheads = {label: [10**6 + k * row for row in range(45)] for k, label in enumerate(labels)}
    means = means_of(made_up(overheads, sizes=[1, 2, 3] * 15))
    return [as_latex(table, "large") for table in tables_of(means, ranking_of(means)) if len(table.frame)]


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="no pdflatex on the PATH")
@pytest.mark.parametrize("options", ["12pt", "twocolumn", "11pt,twocolumn"])
def test_wide_and_long_tables_fit_the_page_unshrunk(folder, large_tables, tmp_path, options):
    text = "".join([*large_tables, *(file.read_text() for file in (folder / "tables").glob("*.tex"))])
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs}}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{text}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, check=True)
    assert not re.findall(r"Overfull.*|Float too large.*", (tmp_path / "paper.log").read_text(errors="replace"))
    assert "1,000,264.0" in text  # the last row of the last method
    assert "resizebox" not in text


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="no pdflatex on the PATH")
def test_the_labels_of_two_studies_do_not_clash(folder, large_tables, tmp_path):
    text = (folder / "tables" / "rpd.tex").read_text() + "".join(t for t in large_tables if "tab:rpd" in t)
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{text}\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, check=True)
    labels = re.findall(r"newlabel\{(.*?)\}\{\{(\d)", (tmp_path / "paper.aux").read_text())
    assert sorted(labels) == [(f"tab:i-mine-i:{folder.name}:rpd", "1"), ("tab:large:rpd", "2"), ("tab:rpd", "1")]


def test_a_method_over_its_time_is_marked_wherever_its_figures_stand():
    results = made_up({"a": [100, 100], "b": [110, REFUSES]}, time_limit="0.5 * families", sizes=[2, 1])
    assert results.table[["time_limit", "over_time"]].to_numpy().tolist() == [
        [1, False],
        [1, False],
        [0.5, True],
        [0.5, False],
    ]
    means = means_of(results)
    assert "a ran over its time limit in 1 run, at worst with 1 s for 500 ms" in printed(means)
    for table in tables_of(means, ranking_of(means)):
        if table.name in ("summary", "pairs", "by-size", "rpd", "by-instance"):
            assert "a (over time in 1 of 2 runs)" in table.frame.to_csv()
            assert "b (over" not in table.frame.to_csv()


def test_only_the_first_reasons_are_printed_and_the_rest_are_counted():
    text = printed(means_of(made_up({label: [None] for label in "abcdefg"})))
    assert text.count("it raised ValueError") == 5
    assert text.endswith("2 more runs failed.")


def test_latex_escapes():
    assert for_latex(r"[a]_1 5% & \x{}$#") == r"{[}a{]}\_1 5\% \& \textbackslash{}x\{\}\$\#"
    assert for_latex("λ=3 ω") == r"$\lambda$=3 $\omega$"
    assert for_latex("a--b<") == r"a-{}-b\textless{}"


def test_almost_is_never_rounded_to_exactly():
    assert [percent(share) for share in (0, 0.00003, 0.9999, 1)] == ["0.0%", "0.003%", "99.99%", "100.0%"]


@pytest.mark.parametrize(
    ("overheads", "best", "statement"),
    [
        ({name: [0] * 6 for name in "abc"}, 0, "All methods tie on every instance"),
        ({"a": [None], "b": [None]}, 100, "Every run failed"),
        ({"a": [REFUSES]}, 100, "refused the instance: no groups"),
        ({"a": [PENDING]}, 100, "The study is unfinished"),
    ],
)
def test_a_study_with_nothing_to_test_says_so_without_nan(tmp_path, overheads, best, statement):
    made_up(overheads, best=best, bound=best, folder=tmp_path)
    write_report(tmp_path)
    assert statement in words_of(tmp_path)
    assert not re.search(r"\b(nan|inf|NA)\b", words_of(tmp_path), re.IGNORECASE)


def test_a_run_below_a_bound_heads_the_report_and_fails_the_command(tmp_path, capsys):
    with pytest.warns(QualrunWarning):
        made_up({"a": [99], "b": [120]}, folder=tmp_path)
    assert main(["report", str(tmp_path)]) == 1
    assert "LESS THAN A PROVED BOUND" in capsys.readouterr().err
    words = words_of(tmp_path)
    assert words.index("LESS THAN A PROVED BOUND") < words.index("too few independent")
    assert "From bound" in words


def test_what_no_longer_applies_is_removed(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    made_up({"a": [None]}, folder=tmp_path)
    write_report(tmp_path)
    assert not list((tmp_path / "figures").iterdir())
    assert not (tmp_path / "tables" / "pairs.tex").exists()


def test_a_folder_without_a_study_is_refused_and_not_made(tmp_path):
    with pytest.raises(InputError, match="holds no study"):
        write_report(tmp_path / "nowhere")
    assert not (tmp_path / "nowhere").exists()
