"""A paper's findings are judged by paired tests."""

from pathlib import Path

import pytest
import yaml
from composing import swept_by
from made_up import report, result

from wavemi.reports import sweep_summary
from wavemi.reports.job_plots import job_plots
from wavemi.reports.paper_claims import all_reported
from wavemi.reports.paper_findings import answers
from wavemi.reports.sweep_scores import Comparison
from wavemi.reports.verdicts import verdicts
from wavemi.results.papers import all_papers
from wavemi.results.result import Failure
from wavemi.results.sweeps import StoredJob

STUDIES = {p.stem: yaml.safe_load(p.read_text()) for p in Path(__file__).parents[2].glob("conf/study/*.yaml")}
LOW, HIGH = (0.60, 0.62, 0.58, 0.61), (0.80, 0.83, 0.77, 0.82)
SCATTERED = (0.95, 0.50, 0.90, 0.55)  # its mean is over LOW's by 12 points, but no test tells them apart


def row(study, scores, leaky=False, budget="full", classes=("left_hand", "right_hand"), **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    config = {"study": STUDIES[study]["study"]}
    return result(*scores, leaky=leaky, budget=budget, classes=classes, overrides=overrides, config=config)


def compare(*outcomes):
    return Comparison([StoredJob(Path(str(number)), outcome) for number, outcome in enumerate(outcomes)])


def baselines(cnn, svm, forest, **options):
    scores = {"multiscale_cnn": cnn, "svm_rbf": svm, "forest": forest}
    return [row("multiscale_baselines", own, model=model, **options) for model, own in scores.items()]


@pytest.mark.parametrize(
    ("scores", "status"),
    [
        ((HIGH, LOW, LOW), "held"),
        ((LOW, HIGH, LOW), "contradicted"),
        ((SCATTERED, LOW, LOW), "cannot tell"),
        ((LOW, SCATTERED, SCATTERED), "cannot tell"),
        ((HIGH, LOW, HIGH), "cannot tell"),
        ((HIGH[:1], LOW[:1], LOW[:1]), "cannot tell"),
    ],
)
def test_the_answer_comes_from_the_tests_and_not_from_the_means(scores, status):
    (answer,) = answers(compare(*baselines(*scores)))
    assert answer.status == status


def test_nothing_holds_at_the_smoke_budget_or_while_a_rival_has_failed():
    assert answers(compare(*baselines(HIGH, LOW, LOW, budget="smoke")))[0].status == "cannot tell"
    *finished, last = baselines(HIGH, LOW, LOW)
    failed = Failure("No memory.", False, last.info.overrides, last.config)
    assert answers(compare(*finished, failed))[0].status == "cannot tell"


@pytest.mark.parametrize(("honest", "status"), [(HIGH, "held"), (SCATTERED, "cannot tell"), (None, "held")])
def test_a_finding_that_holds_only_under_a_leaky_split_says_so(honest, status):
    arms = {"published": HIGH} | ({"leak_free": honest} if honest else {})
    jobs = [
        row("resnet_transforms", scores, arm == "published", transform=transform, arm=arm)
        for arm, best in arms.items()
        for transform, scores in (("stft", LOW), ("cwt", LOW), ("superlet", best))
    ]
    (answer,) = answers(compare(*jobs))
    assert answer.status == status
    assert ("only under a leaky split" in answer.evidence) is (honest is not HIGH)


@pytest.mark.parametrize(
    ("db2", "status"),
    [((0.80, 0.82, 0.77, 0.83), "held"), (SCATTERED, "cannot tell"), (LOW, "contradicted")],
)
def test_no_difference_holds_only_if_the_interval_is_narrow(db2, status):
    jobs = (
        row("wnn_mother_wavelets", own, transform__wavelet=name)
        for name, own in (("coif1", HIGH), ("db2", db2))
    )
    better, equal = answers(compare(*jobs))
    assert (better.status, equal.status) == ("cannot tell", status)  # the first lacks its six rivals


def test_a_side_of_several_rows_has_their_mean():
    scores = {"stft": LOW, "cwt": LOW, "modwt": (0.70, 0.73, 0.67, 0.70), "modwtmra": HIGH}
    jobs = (row("shallow_transforms", own, experiment=f"{name}_shallow_cnn") for name, own in scores.items())
    mra, both = answers(compare(*jobs))
    assert ("+20.2 points" in mra.evidence or "+20.3 points" in mra.evidence, mra.status) == (True, "held")
    assert ("The lead is +15.0 points" in both.evidence, both.status) == (True, "held")


@pytest.mark.slow
def test_every_study_of_a_paper_has_findings_about_values_that_it_sweeps():
    assert sorted(study for paper in all_papers().values() for study in paper.studies) == sorted(
        all_reported()
    )
    for name, reported in all_reported().items():
        swept = swept_by(name)
        assert reported.findings
        for finding in reported.findings:
            assert set(finding) <= {"says", "first", "others", "equal"}
            for side in [finding.get("first", {}), *finding.get("others", ())]:
                for key, values in side.items():
                    typed = {
                        yaml.safe_dump(v).split()[0]
                        for v in (values if isinstance(values, list) else [values])
                    }
                    assert "range(" in swept[key] or typed <= set(swept[key].split(","))


def test_rows_are_ranked_and_tested_by_the_score_that_leads_the_table():
    jobs = [row("wnn_classifiers", scores, model=model) for model, scores in (("wnn", LOW), ("lda", HIGH))]
    for job, by_sample in zip(jobs, (HIGH, LOW), strict=True):
        for subject, score in zip(job.metrics["by_subject"].values(), by_sample, strict=True):
            subject["sample_accuracy"] = score
    comparison = compare(*jobs)
    assert comparison.tests["difference"].item() == pytest.approx(0.2025)
    assert "The highest sample accuracy is 80.5%, for Wavelet network." in verdicts(comparison)[0]


def test_with_two_classes_recall_and_specificity_are_those_of_the_papers_positive_class():
    jobs = baselines(HIGH, LOW, LOW, classes=("imagery", "rest"))
    jobs[0].metrics["by_class"]["imagery"] |= {"recall": 0.9, "specificity": 0.7}
    table = sweep_summary.main_table(compare(*jobs))
    assert table.data.loc[0, ["recall", "specificity"]].tolist() == [0.9, 0.7]
    assert any("those of imagery" in note for note in table.notes)
    assert not any(
        "those of" in note for note in sweep_summary.main_table(compare(*baselines(HIGH, LOW, LOW))).notes
    )


def test_the_papers_figures_by_subject_and_by_class_have_the_means_that_they_state():
    zhou, ruan = all_reported()["wnn_activations"], all_reported()["csp_baselines"]
    for reported, parts, axis, key in (
        (zhou, zhou.by_subject, "model.activation", "sample_accuracy"),
        (ruan, ruan.by_class, "experiment", "mutual_information"),
    ):
        for overall in reported.rows:
            own = [part[key] for part in parts if part[axis] == overall[axis]]
            assert sum(own) / len(own) == pytest.approx(overall[key], abs=1e-3)


def test_a_study_sets_its_jobs_side_by_side(tmp_path):
    jobs = baselines(HIGH, LOW, SCATTERED)
    confusions, curves = job_plots(compare(*jobs))
    assert [axes.get_title() for axes in confusions.figure.axes] == [
        "Multiscale CNN",
        "RBF SVM",
        "Random forest",
    ]
    areas = [text.get_text()[-4:] for text in curves.figure.legends[0].texts]
    assert areas == [f"{job.metrics['by_class']['right_hand']['roc_auc']:.2f}" for job in jobs]
    text, page = report(tmp_path, jobs)
    assert "Cannot tell: The multiscale CNN beats" in text
    assert "Confusion matrices" in page
    assert (tmp_path / "figures/roc_curves.pdf").exists()
