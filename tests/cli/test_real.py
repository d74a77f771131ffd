"""The whole path on real recordings, against figures that were measured with other software."""

import pytest

from wavemi.evaluation import Result

pytestmark = pytest.mark.real


@pytest.mark.slow
def test_csp_lda_on_physionet_scores_as_pyriemann_does(train, real_data):
    data = (
        "data=physionet",
        f"data.root={real_data}",
        "data.download=false",
        f"data.subjects={[*range(1, 17)]}",
    )
    metrics = Result.load(train("experiment=csp_lda", *data)).metrics
    assert metrics["accuracy"] == pytest.approx(0.61, abs=0.03)
    assert metrics["by_subject"]["7"]["accuracy"] > 0.9


@pytest.mark.slow
def test_csp_lda_on_the_filtered_2b_copy_scores_as_pyriemann_does(train, real_data):
    data = ("data=files", f"data.path={real_data}/bci_iv_2b_filtered/*.npz", "protocol=cross_session")
    assert Result.load(train("experiment=csp_lda", *data)).metrics["accuracy"] == pytest.approx(
        0.73, abs=0.03
    )


def test_a_truncated_edf_is_named(wavemi, real_data, tmp_path):
    (tmp_path / "S001R04.edf").write_bytes(next(real_data.rglob("S001R04.edf")).read_bytes()[:900_000])
    data = (
        "data=physionet",
        f"data.root={tmp_path}",
        "data.download=false",
        "data.subjects=[1]",
        "data.runs=[4]",
    )
    code, output = wavemi("train", *data, f"output_dir={tmp_path / 'out'}")
    assert code == 1
    assert "S001R04.edf" in output
    assert "truncated" in output
