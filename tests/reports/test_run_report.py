import base64
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from made_up import printed, result

from wavemi.data import Trials
from wavemi.data.channels import CHANNEL_SETS, from_above
from wavemi.reports import class_maps, print_header, print_result, write_report, write_run_report
from wavemi.reports.figures import style
from wavemi.reports.marks import caveats
from wavemi.reports.signal_plots import learned_plots, signal_plots

AWKWARD = ("<b>[red]_50%", "=$x^$")


def figure_texts(page):
    """The words in each embedded figure, by its title."""
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)" alt="([^"]+)"', page)
    return {alt: " ".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg, alt in images}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """A leaky run with awkward names and everything that a report can show."""
    folder, channels, rng = tmp_path_factory.mktemp("run"), CHANNEL_SETS["motor"], np.random.default_rng(0)
    run = result(0.9, 0.7, classes=AWKWARD, subjects=("=1+1", "<i>"), leaky=True, ch_names=channels)
    run.info.command = "wavemi train data.path='<script>'"
    signals = rng.standard_normal((8, len(channels), 128))
    run.arrays = class_maps(Trials.from_arrays(signals, AWKWARD * 4, sfreq=128, ch_names=channels)) | {
        "example_inputs": signals[:2],
        "learned_frequencies": np.array([21.5, 10.5]),
        "learned_bandwidths": np.array([4.0, 2.0]),
        "learned_patterns": rng.standard_normal((2, 1, len(channels))),
    }
    run.curves = pd.DataFrame(
        {"fold": 0, "epoch": [0, 1], "train_loss": [1, 0.5], "train_accuracy": [0.5, 1]}
    )
    run.save(folder)
    with mpl.rc_context({"text.usetex": True}):
        text = printed(write_report, [folder], None, export=True)
        assert mpl.rcParams["text.usetex"]
    return folder, text, (folder / "report.html").read_text(encoding="utf-8")


def test_the_page_is_one_small_offline_file_with_the_verdict_first(exported):
    _, _, page = exported
    assert not re.search(r"""(src|href)=["'](?!data:)|url\(|@import""", page)
    assert len(page) < 3e6
    assert page.index("Accuracy 80.0%: above chance, but leaky") < page.index("<img")


def test_every_figure_is_shown_and_exported(exported):
    folder, _, page = exported
    figures = figure_texts(page)
    assert (
        len(figures)
        == len(list(folder.glob("figures/*.pdf")))
        == len(list(folder.glob("figures/*.svg")))
        == 10
    )
    assert "10.5 Hz" in figures["Learned scalp patterns"]


def test_names_stay_text(exported):
    folder, text, page = exported
    assert not re.search("<(b|i|script)>", page)
    assert "&lt;script&gt;" in page
    assert all(name in figure_texts(page)["Confusion matrix"] for name in AWKWARD)
    assert "=1+1" in text
    assert list(pd.read_csv(folder / "tables/by_subject.csv")["subject"]) == ["'=1+1", "<i>"]
    latex = (folder / "tables/by_class.tex").read_text()
    assert r"\textless{}b\textgreater{}{[}red{]}\_50\% &" in latex
    assert r"=\$x\textasciicircum{}\$ &" in latex


def test_a_leak_is_marked_in_every_view(exported):
    folder, text, _ = exported
    assert "leaky" in text
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*.svg")]:
        assert "leaky; budget: full" in path.read_text(encoding="utf-8"), path


def test_a_bare_run_at_chance_has_a_report(tmp_path):
    page = write_run_report(result(0.52), tmp_path).read_text(encoding="utf-8")
    assert "Accuracy 52.0%: not above chance" in page
    assert list(figure_texts(page)) == ["Accuracy by subject", "Confusion matrix", "ROC curve"]


def test_caveats():
    marked = result(
        0.8, simulated=True, weights="random", control="eyes_only", probe=True, alignment="online"
    )
    assert caveats(marked) == [
        "simulated",
        "random weights",
        "control: eyes_only (probe)",
        "online alignment",
    ]
    assert caveats(result(0.8, weights="torchvision")) == []


def test_the_header_prints_markup_as_text():
    info = result(0.8, classes=AWKWARD, notes=["[/oops] was dropped"]).info
    text = printed(print_header, info, 100, 5)
    assert all(words in text for words in ("[red]", "[/oops]", "100 trials", "5 folds", "budget full"))


def test_many_subjects_are_cut_to_the_best_and_worst():
    text = printed(print_result, result(0.7, 0.95, *[0.6] * 15, 0.25, 0.5, n_trials=20))
    assert len(text.splitlines()) < 20
    assert re.search(r"^2 +20 +95\.0.*11 more.*^18 +20 +25\.0", text, re.DOTALL | re.MULTILINE)


def test_heads_are_seen_from_above_with_the_nose_up():
    left, top, right, front = from_above(["C3", "Cz", "C4", "Fpz"])
    assert left[0] < -0.3 < 0.3 < right[0]
    assert np.hypot(*top) < 0.1
    assert front[1] > 0.9


@pytest.mark.parametrize("shape", [(2, 12), (2, 1, 40), (2, 3, 8, 600)])
def test_inputs_of_any_shape_are_drawn(shape):
    run = result(0.8)
    run.arrays = {"example_inputs": np.zeros(shape)}
    with style():
        (plot,) = signal_plots(run)
        assert plot.uri
    assert bool(plot.figure.axes[0].images) == (len(shape) == 4)


@pytest.mark.parametrize(("ch_names", "label"), [(["C3", "Cz", "C4"], "filter 1"), (["x", "y", "z"], "x")])
def test_patterns_are_drawn_for_few_or_unplaced_electrodes(ch_names, label):
    run = result(0.8, ch_names=ch_names)
    run.arrays = dict.fromkeys(["learned_frequencies", "learned_bandwidths"], np.ones(2))
    run.arrays["learned_patterns"] = np.ones((2, 2, 3))
    with style():
        plot = learned_plots(run)[1]
        assert plot.uri
    assert plot.figure.axes[0].get_yticklabels()[0].get_text() == label
