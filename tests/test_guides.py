"""The commands and programs of the how-to pages run as they are printed."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import mne
import pandas as pd
import pytest
from builders import choices, compiled

from wavemi.data import Simulated
from wavemi.evaluation import Result

DOCS = Path(__file__).parents[1] / "docs"

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")]


@pytest.fixture
def follow(wavemi, tmp_path, monkeypatch):
    """Follow a page in an empty folder. Returns what each command printed, and the programs' variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])

    def run(page, start=""):
        text, printed, variables = (DOCS / page).read_text(), [], {}
        text = text[text.index(start) :]
        for language, name, code in re.findall(r'```(\w+)(?: title="(.+?)")?\n(.*?)```', text, re.S):
            if name:
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                Path(name).write_text(code)
            elif language == "python":
                exec(code, variables)
            elif language == "sh":
                for line in code.replace("\\\n", " ").splitlines():
                    words = shlex.split(line.replace("python train.py", "wavemi train"), comments=True)
                    status, output = wavemi(*words[1:])
                    assert (words[0], status) == ("wavemi", 0), output
                    printed.append(output)
        return printed, variables

    return run


@pytest.mark.real
def test_coming_from_lightning(follow, real_data, monkeypatch):
    monkeypatch.setenv("WAVEMI_DATA_DIR", str(real_data))
    _, variables = follow("lightning.md")
    expected = Result.load("outputs/kept").predictions.query("fold == 0").drop(columns="fold")
    pd.testing.assert_frame_equal(variables["predictions"], expected, atol=1e-5, check_dtype=False)
    assert 0 <= variables["trainer"].callback_metrics["test_accuracy"] <= 1
    for path in ("logged/logs/fold_0/version_0/metrics.csv", "profiled/logs/fold_0/fit-profile.txt"):
        assert Path("outputs", path).is_file()
    assert any("doubt" in path.read_text() for path in Path("outputs").glob("*/*/curves.csv"))


def test_compare_methods(follow):
    (first, fair, grown, _, joined, transforms), _ = follow("compare.md")
    quoted = re.search(r"```text\n(.*?)```", (DOCS / "compare.md").read_text(), re.S)[1]
    assert " ".join(quoted.split()) in first
    assert not any("differ in their" in text for text in (fair, grown, joined, transforms))
    assert grown.count("finished already") == 2
    table = pd.read_csv("chapter/table.csv")
    assert (table["n_subjects"].tolist(), table["method"][0]) == ([7] * 3, "Baseline")
    assert len(pd.read_csv("chapter/tests.csv")) == 3

    results = [Result.load(path.parent) for path in Path("outputs").glob("20*/*/*/metrics.json")]
    networks = [result for result in results if len(result.curves)]
    assert {result.config["transform"]["name"] for result in results} == set(choices("transform"))
    assert {result.arrays["example_inputs"].shape[1:] for result in networks} == {(120, 64)}
    assert len({str([result.config[key] for key in ("model", "trainer")]) for result in networks}) == 1
    if shutil.which("pdflatex"):
        assert "undefined" not in compiled("thesis")


def test_the_tutorials_path_for_ones_own_recording(follow):
    (recording,) = Simulated(n_subjects=1, n_sessions=1, n_runs=1, n_trials=60, effect=1.5).recordings()
    info = mne.create_info(list(recording.ch_names), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.signals[0] * 1e-6, info, verbose="error")
    markers = recording.cues["label"].map({"left_hand": "T1", "right_hand": "T2"})
    raw.set_annotations(mne.Annotations(recording.cues["onset"], 0, list(markers)))
    raw.export("day1.edf", verbose="error")
    (_, quality, training), _ = follow("tutorial.md", "## 6.")
    assert "No fault was found" in quality
    assert "looks like motor imagery" in training
    assert "No fault was found" in follow("quality.md")[0][0]
    assert "looks like motor imagery" in follow("explain.md")[0][0]


def test_the_manuals_hook_labels_cells_and_leaves_code_whole():
    hook = runpy.run_path(DOCS / "table_labels.py")["on_page_content"]
    table = (
        '<table><th><code>a</code></th><th>"b"</th><tr><td>1</td><td>2</td></tr><tr><td>3</td></tr></table>'
    )
    assert re.findall(r'data-label="(.*?)"', hook(table)) == ["a", "&quot;b&quot;", "a"]
    setting = "data.path=some/folder/of/recordings_0.5"
    assert (
        hook(f"<code>{setting}</code>")
        == "<code>data.<wbr>path=<wbr>some/<wbr>folder/<wbr>of/<wbr>recordings_0.5</code>"
    )
    assert "<wbr>" not in hook(f"<pre><code>{setting}</code></pre>")
