import pandas as pd
import pytest
import yaml
from builders import choices
from composing import compose

from wavemi.evaluation import Result
from wavemi.jobs.job import Job

SWEEP = ("train", "-m", "experiment=csp_lda", "budget=smoke", "report=false")


@pytest.mark.slow
def test_a_failed_job_loses_no_other_and_alone_runs_again(wavemi, tmp_path):
    arguments = (*SWEEP, "features.n_filters=2,0,4", f"output_dir={tmp_path}")
    code, output = wavemi(*arguments)
    assert code == 1
    assert "1 of the jobs failed" in output
    assert [(tmp_path / job / "metrics.json").exists() for job in "012"] == [True, False, True]
    assert "n_filters" in (tmp_path / "table.csv").read_text()
    assert "CSP needs n_filters" in (tmp_path / "report.html").read_text()
    assert wavemi(*arguments)[1].count("finished already") == 2

    before = (tmp_path / "multirun.yaml").read_bytes()
    code, output = wavemi(*SWEEP, "features.n_filters=2,3,4", f"output_dir={tmp_path}")
    assert (code, (tmp_path / "multirun.yaml").read_bytes()) == (1, before)
    assert "different configuration" in output


@pytest.mark.slow
def test_reports_are_rebuilt_and_compared_from_stored_runs(wavemi, train, tmp_path):
    first, second = (train("budget=smoke", f"experiment={name}") for name in ("csp_lda", "wpd_csp_forest"))
    assert wavemi("report", first)[0] == 0
    assert (first / "report.html").exists()
    code, output = wavemi("report", first, second, "--out", tmp_path / "both")
    assert code == 0
    assert "wpd_csp_forest" in output
    assert "wpd_csp_forest" in (tmp_path / "both/table.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("study", [name for name in choices("study") if name not in ("audit", "calibration")])
def test_a_few_jobs_of_every_study_end_in_its_table(train, study):
    axes = {
        key: values for key, values in compose(f"study={study}").hydra.sweeper.params.items() if key != "data"
    }
    first, *rest = (key for key in axes if key != "arm")
    values = {key: ["1", "22"] if axes[key].startswith("range") else axes[key].split(",") for key in axes}
    few = [f"{first}={','.join(dict.fromkeys([values[first][0], values[first][-1]]))}"]
    few += [f"{key}={values[key][-1]}" for key in rest]
    folder = train(f"study={study}", "data=simulated", "budget=smoke", *few)
    results = [Result.load(job) for job in sorted(folder.glob("[0-9]*"))]
    assert len((folder / "table.csv").read_text().splitlines()) > 1
    assert [result.metrics["leaky"] for result in results] == [
        r.info.overrides.get("arm") == "published" for r in results
    ]


@pytest.mark.slow
def test_the_calibration_study_draws_a_curve_a_method_and_skips_what_cannot_be(train):
    folder = train(
        "study=calibration", "data=simulated", "budget=smoke", "data.n_trials=32", "data.subjects=[1]"
    )
    table = pd.read_csv(folder / "table.csv").dropna(subset="accuracy")
    assert table.groupby("experiment")["calibration_trials"].agg(list).to_dict() == {
        "wavelet_transfer": [0, 10, 20, 30],
        **{name: [10, 20, 30] for name in ("wavelet_net", "tangent_space", "csp_lda")},
    }
    assert "calibration_trials" in (folder / "figures/chart.svg").read_text()


@pytest.mark.slow
def test_each_number_of_csp_filters_is_another_model_up_to_one_a_channel(wavemi, tmp_path):
    study = ("study=csp_components", "data=simulated", "budget=smoke", "data.subjects=[1]", "report=false")
    code, output = wavemi("train", *study, "features.n_filters=13,14,15,16", f"output_dir={tmp_path}")
    assert code == 0
    assert output.count("no difference") == 1
    assert "between 15, 16: they gave identical predictions. CSP finds at most one filter a channel" in output


@pytest.mark.slow
def test_a_wrong_value_fails_only_its_own_job(wavemi, tmp_path):
    assert wavemi(*SWEEP, "protocol.n_folds=1,2", f"output_dir={tmp_path}")[0] == 1
    assert (tmp_path / "1/metrics.json").exists()
    assert "protocol.n_folds must be 2 or more" in (tmp_path / "report.html").read_text()


def test_a_missing_launcher_gives_its_install_command(wavemi, monkeypatch, tmp_path):
    from hydra.core.config_store import ConfigStore

    wavemi("train", "--cfg", "hydra")  # Hydra finds its plugins once
    monkeypatch.delitem(ConfigStore.instance().repo["hydra"]["launcher"], "joblib.yaml")
    assert (
        'pip install "wavemi[launchers]"'
        in wavemi("train", "-m", "hydra/launcher=joblib", f"output_dir={tmp_path}")[1]
    )


@pytest.mark.parametrize(("version", "has_the_new_row"), [(2, False), (3, True)])
@pytest.mark.slow
def test_a_study_gains_a_row_only_in_a_new_folder(wavemi, tmp_path, monkeypatch, version, has_the_new_row):
    launched = []
    monkeypatch.setattr(Job, "run_in_sweep", lambda self, _: launched.append(self.overrides["model"]))
    settings = {
        "study": "wnn_classifiers",
        "data": "simulated",
        "arm": "published",
        "output_dir": str(tmp_path),
    }
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(settings | {"versions": {"defaults": version}}))
    wavemi("train", *(f"{key}={value}" for key, value in settings.items()))
    assert launched == ["lda", "wnn", "svm", "knn", "mlp", *["wnn_product"] * has_the_new_row]
