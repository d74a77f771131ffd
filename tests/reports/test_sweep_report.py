import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from composing import swept_by
from made_up import printed, report, result, save_sweep
from scipy import stats

from wavemi.errors import InputError
from wavemi.reports import find_jobs, sweep_summary, write_report
from wavemi.reports.metric_names import METRICS
from wavemi.reports.paper_claims import all_reported
from wavemi.reports.sweep_plot import chart
from wavemi.reports.sweep_scores import Comparison
from wavemi.reports.terminal import print_table
from wavemi.reports.verdicts import verdicts
from wavemi.results.result import Failure
from wavemi.results.sweeps import StoredJob

LOW, HIGH, MIXED = (0.5, 0.6, 0.7), (0.7, 0.9, 0.8), (0.9, 0.5, 0.6)
STUDIES = {
    path.name.removesuffix(".yaml"): yaml.safe_load(path.read_text(encoding="utf-8"))
    for path in files("wavemi.conf").joinpath("study").iterdir()
}


def compare(*outcomes):
    return Comparison([StoredJob(Path("sweep", str(i)), outcome) for i, outcome in enumerate(outcomes)])


def settings(*outcomes):
    return [cell.settings for cell in compare(*outcomes).cells]


def notes(*outcomes):
    return " ".join(sweep_summary.main_table(compare(*outcomes)).notes)


def test_seeds_are_averaged_within_each_subject_first(tmp_path):
    jobs = [
        result(
            *scores, seed=seed, overrides={"model": model, "seed": str(seed), "output_dir": model + str(seed)}
        )
        for model, seeds in {"svm": (LOW, MIXED), "lda": (HIGH, HIGH)}.items()
        for seed, scores in enumerate(seeds)
    ]
    text, _ = report(tmp_path, jobs)
    svm = np.mean([LOW, MIXED], axis=0)
    table = pd.read_csv(tmp_path / "table.csv", index_col=0)
    assert list(table.index) == ["svm", "lda"]
    assert list(table.loc["svm", ["accuracy", "accuracy_sd", "n_seeds"]]) == pytest.approx(
        [svm.mean(), svm.std(ddof=1), 2]
    )
    assert "63.3 ± 7.6" in text
    assert r"Linear SVM & 63.3 $\pm$ 7.6" in (tmp_path / "table.tex").read_text()
    assert pd.read_csv(tmp_path / "tests.csv")["p_t"][0] == pytest.approx(stats.ttest_rel(svm, HIGH).pvalue)
    assert (tmp_path / "figures/chart.pdf").read_bytes().startswith(b"%PDF")
    assert not (tmp_path / "audit.json").exists()


def test_jobs_without_a_result_are_listed_and_hide_no_others(tmp_path):
    jobs = [
        result(*HIGH, overrides={"model": "lda"}),
        Failure("<out> of [memory]", overrides={"model": "svm"}),
    ]
    save_sweep(tmp_path, [*jobs, None, result(*LOW)])
    (tmp_path / "3/metrics.json").write_text("{")
    text = printed(write_report, [tmp_path], None)
    assert all(
        words in text for words in ("80.0 ± 10.0", "<out> of [memory]", "Job 2: unfinished", "is damaged")
    )
    assert "&lt;out&gt; of [memory]" in (tmp_path / "report.html").read_text()
    assert list(pd.read_csv(tmp_path / "table.csv")["status"]) == ["finished", "failed"]


def test_a_sweep_in_which_nothing_finished_has_a_report(tmp_path):
    text, page = report(tmp_path, [Failure("No such file.", overrides={"seed": "1"}), None])
    assert "No such file." in text
    assert "1 failed and 1 unfinished" in page


def test_wrong_folders_are_refused(tmp_path):
    save_sweep(tmp_path / "sweep", [result(*LOW), result(*HIGH), Failure("It broke.")])
    first, second, failed = (tmp_path / "sweep" / name for name in "012")
    for folders, out, message in [
        ([tmp_path / "nowhere"], None, "not a folder"),
        ([tmp_path], None, "no finished run"),
        ([failed], None, "It broke"),
        ([first, second], None, "a folder for their report"),
        ([first, second], first, "would replace"),
    ]:
        with pytest.raises(InputError, match=message):
            printed(write_report, folders, out)


def test_a_setting_that_one_run_lacks_comes_from_its_config():
    typed, default = (
        result(*LOW, overrides={"trainer.lr": "1e-2"}),
        result(*HIGH, config={"trainer": {"lr": 0.001}}),
    )
    assert settings(typed, default) == [{"trainer.lr": "1e-2"}, {"trainer.lr": "0.001"}]
    assert settings(typed, result(*HIGH, seed=1, config={"trainer": {"lr": 0.01}})) == [{}]


def test_runs_with_no_overrides_are_told_apart_by_their_info_or_else_their_folders():
    methods = result(*LOW, experiment="a"), result(*HIGH, experiment="b", seed=1)
    assert settings(*methods) == [{"experiment": "a"}, {"experiment": "b"}]
    assert settings(result(*LOW), result(*HIGH)) == [{"folder": "0"}, {"folder": "1"}]


def test_tests_stay_within_one_dataset_and_one_column():
    config = {"study": {"columns": "arm", "metrics": ["accuracy"]}}
    comparison = compare(
        *(
            result(*scores, data=data, config=config, overrides={"data": data, "model": model, "arm": arm})
            for data in "xy"
            for arm in ("one", "two")
            for model, scores in {"lda": HIGH, "svm": LOW}.items()
        )
    )
    assert list(comparison.tests["group"]) == ["x, one", "x, two", "y, one", "y, two"]
    assert list(comparison.tests["difference"]) == pytest.approx([0.2] * 4)
    assert sweep_summary.main_table(comparison).rows[0] == ["x", "LDA", "80.0 ± 10.0", "80.0 ± 10.0"]


def test_a_study_can_name_the_row_that_the_others_are_tested_against():
    config = {"study": {"reference": 12}}
    tests = compare(*(result(*LOW, config=config, overrides={"n": n}) for n in ("4", "12", "20"))).tests
    assert tests[["first", "second"]].to_numpy().tolist() == [["n=12", "n=4"], ["n=12", "n=20"]]


def test_a_leaky_row_is_marked_and_does_not_win():
    comparison = compare(result(*HIGH, leaky=True, protocol="published"), result(*LOW, protocol="pooled"))
    assert [row[1] for row in sweep_summary.main_table(comparison).rows] == ["leaky", ""]
    assert "60.0%, for pooled" in verdicts(comparison)[0]
    assert "leaky" in chart(comparison).figure.axes[0].get_yticklabels()[0].get_text()


def test_mixed_weights_and_budgets_are_named():
    assert "pretrained and random" in notes(result(*LOW, weights="random"), result(*HIGH, weights="hub"))
    assert "budgets quick, full" in notes(result(*LOW, budget="quick"), result(*HIGH))
    assert "mixes" not in notes(result(*LOW, weights="random"), result(*HIGH))


@pytest.mark.parametrize(
    ("axis", "change"),
    [("preprocess.drop_artifacts", {"n_trials": 90}), ("data.channels", {"ch_names": ["C3"]})],
)
def test_a_setting_that_left_the_data_alone_is_named(axis, change):
    first = result(*LOW, overrides={axis: "a"})
    assert f"{axis} made no difference between a, b" in notes(first, result(*HIGH, overrides={axis: "b"}))
    assert "no difference" not in notes(first, result(*HIGH, overrides={axis: "b"}, **change))


def test_channels_and_epochs_can_be_metrics():
    run = result(*LOW, config={"study": {"metrics": ["n_channels", "n_epochs"]}})
    for fold, n_epochs in zip(run.metrics["by_fold"], (10, 20, 60), strict=True):
        fold["n_epochs"] = n_epochs
    assert sweep_summary.main_table(compare(run)).rows == [["custom", "4", "30"]]


def resnet(data, depth=18, accuracies=HIGH, **more):
    return compare(
        *(
            result(
                *accuracies,
                experiment=f"superlet_resnet{depth}",
                **more,
                data=data,
                protocol=arm,
                overrides={"arm": arm},
                config={"study": STUDIES["resnet_depth"]["study"]},
            )
            for arm in ("published", "leak_free")
        )
    )


def test_a_papers_figure_stands_beside_ours_on_its_dataset_protocol_and_metric():
    comparison = resnet("bci_iv_2a")
    table = sweep_summary.main_table(comparison)
    assert table.header[1:3] == ["Sample accuracy (%)", "Paper's (%)"]
    assert [row[2] for row in table.rows] == ["95.3", "\N{EN DASH}"]
    assert len(comparison.reported.apart(comparison.cells).rows) == 5 + 4 + 5  # overall, by class, by subject


def test_the_superlet_papers_scores_by_image_stand_beside_ours_by_class_and_by_subject():
    comparison = resnet("bci_iii_iva", 101, subjects=("aa", "av", "ay"))
    published = sweep_summary.main_table(comparison).data.iloc[0]
    keys = ["sample_recall", "sample_specificity", "sample_f1"]
    assert list(published[keys]) == pytest.approx([0.8, 0.8, 0.8])
    assert list(published[[f"{key}_reported" for key in keys]]) == [0.998, 1, 0.99]
    by_subject = sweep_summary.breakdown_tables(comparison)[0]
    assert by_subject.rows[1] == ["av", "90.0", "99.8", "90.0"]

    comparison = resnet("bci_iv_2a", 101, (0.8,), classes=("left_hand", "right_hand", "feet", "tongue"))
    by_class = sweep_summary.breakdown_tables(comparison)[1].data.set_index(["arm", "class"])
    tongue = by_class.loc["published", "tongue"]
    assert list(tongue[["sample_recall", "sample_recall_reported", "sample_precision_reported"]]) == [
        0.8,
        0.909,
        0.947,
    ]
    assert by_class.loc["leak_free", "sample_recall_reported"].isna().all()


def test_rows_that_hold_the_same_model_say_where_and_why():
    scores = {("2", "2"): LOW, ("5", "2"): HIGH, ("2", "4"): MIXED, ("5", "4"): MIXED}
    text = notes(
        *(
            result(*own, overrides={"model.min_samples_split": split, "model.min_samples_leaf": leaf})
            for (split, leaf), own in scores.items()
        )
    )
    assert text.count("no difference") == 1
    assert "between 2, 5 with model.min_samples_leaf=4: they gave identical predictions. A node is" in text


def test_on_other_data_a_papers_figures_stand_apart():
    comparison = resnet("physionet")
    assert not any("Paper" in heading for heading in sweep_summary.main_table(comparison).header)
    assert len(comparison.reported.apart(comparison.cells).rows) == 6 + 4 + 5


@pytest.mark.parametrize("name", all_reported())
def test_reported_figures_name_settings_and_metrics_of_their_study(name):
    swept = swept_by(name)
    metrics = re.findall(r"\w+", str(STUDIES[name]["study"]["metrics"]))
    for row in all_reported()[name].rows:
        for key, value in row.items():
            if key in METRICS:
                assert {key, key.removeprefix("sample_")} & set(metrics)
            elif key != "channels" and "range(" not in swept[key] and "not described" not in str(value):
                assert {str(one).lower() for one in np.ravel([value])} <= set(swept[key].split(","))


def test_a_numeric_setting_is_charted_as_a_curve():
    jobs = [
        result(*scores, overrides={"n": n})
        for n, scores in {"8": HIGH, "1": LOW, "2": LOW, "4": HIGH}.items()
    ]
    line = chart(compare(*jobs)).figure.axes[0].lines[0]
    np.testing.assert_allclose(line.get_xydata(), [[1, 60], [2, 60], [4, 80], [8, 80]])


def test_a_narrow_terminal_breaks_no_number():
    table = sweep_summary.main_table(compare(result(*LOW, experiment="superlet_resnet101"), result(*HIGH)))
    text = printed(print_table, table, width=40)
    assert all(cell in text for row in table.rows for cell in [*row[0].split(), *row[1:]])


def test_a_failure_is_not_hidden_by_the_scores_of_an_earlier_attempt(tmp_path):
    save_sweep(tmp_path, [result(*LOW)])
    Failure("It holds a different configuration.").save(tmp_path / "0")
    assert [job.status for job in find_jobs([tmp_path])] == ["failed"]


def test_many_settings_share_one_column_in_a_narrow_terminal():
    jobs = [result(*LOW, overrides={f"setting_{i}": word for i in range(9)}) for word in ("first", "second")]
    text = printed(print_table, sweep_summary.main_table(compare(*jobs)), width=80)
    assert text.count("60.0 ± 10.0") == 2
    assert "second, second" in text
