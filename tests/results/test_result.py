import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import csp_decoder, noise_trials

from wavemi import InputError
from wavemi.evaluation import Protocol, Result
from wavemi.experiment import Experiment


@pytest.fixture(scope="module")
def result():
    trials = noise_trials(40, subject=np.repeat(["007", "NA"], 20), run="'-1")
    names = ("=1+1", 'é,"<b>')
    table = trials.table.assign(label=np.array(names)[trials.labels])
    return Experiment(replace(trials, class_names=names, table=table), csp_decoder(), Protocol()).run()


def test_a_result_comes_back_whole_with_its_text_as_text(result, tmp_path):
    result.save(tmp_path)
    loaded = Result.load(tmp_path)
    assert (loaded.info, loaded.metrics) == (result.info, result.metrics)
    pd.testing.assert_frame_equal(loaded.predictions, result.predictions, check_dtype=False)
    cells = pd.read_csv(tmp_path / "predictions.csv", dtype=str, keep_default_na=False)
    assert not any(cell.startswith("=") for cell in [*cells.columns, *cells.to_numpy().ravel()])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{", "damaged"), (json.dumps({"format_version": 2}), "newer wavemi"), (None, "no finished")],
)
def test_a_damaged_newer_or_unfinished_run_is_named(tmp_path, text, cause):
    if text:
        (tmp_path / "metrics.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        Result.load(tmp_path)
