import html
import os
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
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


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
    assert {file.relative_to(folder).as_posix() for file in folder.glob("*/*")} == {
        *(f"figures/{name}.{end}" for name in figures for end in ("pdf", "svg")),
        *(f"tables/{name}.{end}" for name in TABLE_NAMES if name != "measures" for end in ("csv", "tex")),
    }

    page, words = (folder / "report.html").read_text(), words_of(folder)
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}
    assert not re.search("<script|<b>|<i>", page)
    assert f"{MARKUP} ranks first" in words
    assert "9 runs failed" in words
    assert words.count("raised ValueError: <no> idea") == 2
    assert "\n'=1+1," in (folder / "tables" / "summary.csv").read_text()
    assert ",'=1+1: rpd," in (folder / "tables" / "rpd.csv").read_text()
    assert for_latex(MATHS) in (folder / "tables" / "summary.tex").read_text()
    assert MATHS in html.unescape((folder / "figures" / "time.svg").read_text())


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")
def test_the_report_loads_in_a_browser_and_can_be_read_at_a_phones_width(folder, tmp_path):
    """In a frame of 360 pixels, nothing sticks out, and neither text nor figures are shrunk to fit."""
    page = re.sub("<meta http-equiv[^>]*>", "", (folder / "report.html").read_text())
    probe = """onload = () => {
        const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
        document.body.id = [
            page.title,
            all("img").filter(image => image.naturalWidth && image.width >= 600).length,
            page.documentElement.scrollWidth <= 360,
            all("td, p").every(text => parseFloat(frames[0].getComputedStyle(text).fontSize) >= 13),
        ].join(" ").replace(/[<>]/g, "|");
    }"""
    frame = f'<iframe width="360" height="700" srcdoc="{html.escape(page)}"></iframe>'
    (tmp_path / "report.html").write_text(f"{frame}<script>{probe}</script>")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, (tmp_path / "report.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=300,
        check=True,
    ).stdout
    assert '<body id="|i|Mine|/i| 7 true true">' in shown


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
