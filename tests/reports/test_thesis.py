"""What a comparison says of its differences, and the tables, chart and sources that go into a thesis."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import choices, compiled, csp_decoder
from made_up import printed, report, result, save_sweep
from scipy import stats

from wavemi import InputError, transforms
from wavemi.data.datasets import DATASETS
from wavemi.evaluation import Protocol, paired_tests
from wavemi.experiment import Experiment
from wavemi.jobs.composing import compose
from wavemi.reports import write_report
from wavemi.reports.bibtex import write_bibtex
from wavemi.reports.metric_names import method_names
from wavemi.reports.sweep_plot import chart
from wavemi.reports.sweep_scores import Comparison
from wavemi.results.sources import citations_for, known_sources
from wavemi.results.sweeps import StoredJob

BEST = (0.9, 0.8, 0.85, 0.95, 0.75, 0.9)
CLOSE = (0.88, 0.83, 0.8, 0.9, 0.8, 0.86)
POOR = (0.6, 0.55, 0.6, 0.62, 0.5, 0.7)


def runs(**scores):
    return [result(*own, overrides={"experiment": name}) for name, own in scores.items()]


def test_a_difference_has_students_interval_and_cohens_d():
    (test,) = paired_tests({"a": dict(enumerate(BEST)), "b": dict(enumerate(POOR))}).itertuples()
    gaps = np.subtract(BEST, POOR)
    margin = stats.t.ppf(0.975, 5) * gaps.std(ddof=1) / np.sqrt(6)
    assert (test.difference_low, test.difference_high) == pytest.approx(
        gaps.mean() + np.array([-margin, margin])
    )
    assert test.effect_size == pytest.approx(stats.ttest_rel(BEST, POOR).statistic / np.sqrt(6))


def test_the_verdict_names_who_beats_whom_and_the_table_marks_it(tmp_path):
    text, page = report(tmp_path / "ch 1", runs(eegnet=POOR, csp_lda=BEST, atcnet=CLOSE))
    low, high = 100 * np.array(stats.ttest_rel(BEST, POOR).confidence_interval())
    text = " ".join(text.split())
    assert (
        f"CSP + LDA beats EEGNet by 26.3 points (95% interval {low:.1f} to {high:.1f}; effect size d ="
        in text
    )
    assert ("ATCNet beats EEGNet" in text, text.count(" beats "), "missed" in text) == (True, 2, False)
    latex = (tmp_path / "ch 1/table.tex").read_text()
    rows = {line.split(" & ")[0]: line.split(" & ")[1:] for line in latex.splitlines() if " & " in line}
    assert [
        ("textbf" in rows[name][0], "*" in rows[name][0]) for name in ("CSP + LDA", "ATCNet", "EEGNet")
    ] == [
        (True, False),
        (False, False),
        (False, True),
    ]
    assert not any("textbf" in row[-1] for row in rows.values())  # the longest time is no best
    assert r"\label{tab:ch-1-table}" in latex
    assert "<strong>85.8 ± 7.4</strong>" in page
    assert pd.read_csv(tmp_path / "ch 1/tests.csv")["first"].tolist() == ["eegnet", "eegnet", "csp_lda"]


def test_further_pairs_that_differ_keep_the_commas_of_their_names(tmp_path):
    jobs = [
        result(
            *np.round(np.add(POOR, 0.06 * i + 0.01 * np.eye(6)[i]), 2), overrides={"a": f"{i}", "b": f"{i}"}
        )
        for i in range(5)
    ]
    text = " ".join(report(tmp_path, jobs)[0].split())
    pair = r"a=\d, b=\d and a=\d, b=\d"
    assert re.search(rf"These pairs differ too: ({pair}; ){{3}}{pair}\.", text), text


def test_stars_count_from_the_reference_of_a_study(tmp_path):
    jobs = runs(a=POOR, b=BEST, c=CLOSE)
    for job in jobs:
        job.config = {"study": {"reference": "a"}}
    report(tmp_path, jobs)
    latex = (tmp_path / "table.tex").read_text()
    assert ("differs from a " in latex, re.findall(r"^(\w) & .*rlap", latex, re.M)) == (True, ["b", "c"])


def test_where_nothing_differs_the_verdict_says_what_could_have_been_missed(tmp_path):
    room = 100 * max(map(abs, stats.ttest_rel(BEST, CLOSE).confidence_interval()))
    assert (
        f"up to {room:.1f} points could have been missed" in report(tmp_path / "a", runs(a=CLOSE, b=BEST))[1]
    )
    assert "nothing tells how large" in report(tmp_path / "b", runs(a=BEST, b=BEST))[1]


@pytest.mark.parametrize("axis", ["experiment", "n"])
def test_the_chart_joins_the_dots_of_each_subject(axis):
    scores = (BEST, CLOSE, POOR, BEST)
    outcomes = [
        result(*own, overrides={axis: f"{'' if axis == 'n' else 'm'}{i + 1}"}) for i, own in enumerate(scores)
    ]
    outcomes[1] = result(*CLOSE[::-1], subjects=tuple("654321"), overrides=outcomes[1].info.overrides)
    figure = chart(Comparison([StoredJob(Path(str(i)), job) for i, job in enumerate(outcomes)])).figure
    thin = [
        line.get_xydata()[:, int(axis == "n")] for line in figure.axes[0].lines if line.get_linewidth() == 0.7
    ]
    np.testing.assert_allclose(thin, 100 * np.transpose(scores))


def test_a_user_renames_a_method_in_all_but_the_settings_of_the_csv(tmp_path):
    save_sweep(tmp_path, runs(csp_lda=BEST, eegnet=POOR))
    text = printed(write_report, [tmp_path], None, names={"csp_lda": "=R&D <b>"})
    assert "=R&D <b> beats EEGNet" in text
    assert "=R&amp;D &lt;b&gt;" in (tmp_path / "figures/chart.svg").read_text()
    assert "<b>" not in (tmp_path / "report.html").read_text()
    for name in ("table", "tests", "by_subject"):
        assert r"=R\&D \textless{}b" in (tmp_path / f"{name}.tex").read_text()
    assert pd.read_csv(tmp_path / "table.csv")[["experiment", "method"]].iloc[0].tolist() == [
        "csp_lda",
        "'=R&D <b>",
    ]
    with pytest.raises(InputError, match="Did you mean 'csp_lda'"):
        printed(write_report, [tmp_path], None, names={"csp_ld": "x"})


@pytest.mark.parametrize("group", ["experiment", "model", "transform"])
def test_each_choice_has_a_name_of_its_own(group):
    names = method_names()[group]
    assert set(choices(group)) - {"none"} <= names.keys()
    assert len(set(names.values())) == len(names)


def test_every_transform_dataset_and_paper_has_its_entry(tmp_path):
    banks = [getattr(transforms, name) for name in transforms.__all__ if name != "Transform"]
    banks = [cls.__name__ for cls in banks if isinstance(cls, type) and issubclass(cls, transforms.Transform)]
    assert [len(citations_for([name])) for name in banks] == [1] * 6
    papers = [
        compose([f"paper={name}"])[0]["paper"]["citation"] for name in choices("paper") if name != "none"
    ]
    lines = [*citations_for(banks), *papers, *(dataset.ORIGIN.citation for dataset in DATASETS)]
    write_bibtex(tmp_path, lines)
    keys = re.findall(r"^@\w+\{(.*),", (tmp_path / "sources.bib").read_text(), re.M)
    assert len(keys) == len(lines)
    assert set(keys) <= known_sources().keys()


def test_a_released_run_gets_its_transforms_paper_and_a_users_own_file_is_spared(wavemi, tmp_path):
    run = Path(__file__).parents[1] / "released/d2e9315/run"
    assert wavemi("report", run, "--out", tmp_path)[0] == 0
    assert "@article{moca2021" in (tmp_path / "sources.bib").read_text()
    assert "Moca et al. 2021" in (tmp_path / "report.html").read_text()
    (tmp_path / "sources.bib").write_text("@book{mine}")
    assert "left alone" in wavemi("report", run, "--out", tmp_path)[1]
    assert (tmp_path / "sources.bib").read_text() == "@book{mine}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_the_tables_and_the_sources_compile(tmp_path, monkeypatch, packages):
    jobs = runs(**{"[a]_&%#": BEST, "*b^~\\{": POOR, "μ-net, β ≤ 5 µV ≈ Δ": CLOSE})
    jobs[0].info.ch_names = ["C3"]
    jobs[0].info.citations = [
        "A & B {2020, 50% doi:10.1000/a_b",
        *(s["title"] for s in known_sources().values()),
    ]
    report(tmp_path / "out", jobs)
    monkeypatch.chdir(tmp_path)
    tables = "".join(
        rf"\input{{out/{name}}}\ref{{tab:out-{name.replace('_', '-')}}}"
        for name in ("table", "tests", "by_subject")
    )
    Path("thesis.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}\listoftables {tables}"
        r"\nocite{*}\bibliographystyle{plain}\bibliography{out/sources}\end{document}"
    )
    assert "undefined" not in compiled("thesis")
    assert Path("thesis.bbl").read_text().count(r"\bibitem") == len(known_sources()) + 1


def test_a_run_from_python_cites_its_transform(trials):
    decoder = csp_decoder(transform=transforms.MODWT(sfreq=trials.sfreq, level=2))
    (line,) = Experiment(trials, decoder, Protocol()).describe().citations
    assert line.startswith("Percival and Walden 2000")
