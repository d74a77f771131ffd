import pytest
from data.dataset_writers import eeg, write_gdf, write_physionet

from wavemi.data.raw import read_raw
from wavemi.errors import InputError


@pytest.fixture(params=["edf", "bdf", "gdf"])
def path(request, tmp_path):
    if request.param == "gdf":
        return write_gdf(tmp_path / "é 1.GDF", eeg(3, 3360, []), 160, ["a", "b", "c"], [(5, 769), (9, 770)])
    edf = write_physionet(tmp_path, 1, 4)
    path = tmp_path / f"copy.{request.param}"
    read_raw(edf).export(path, verbose="error")
    return path


def test_a_whole_file_is_read(path):
    assert read_raw(path).get_data().shape == (3, 3360)


@pytest.mark.parametrize("size", [0, 100, 600, 9000, -1])
def test_a_file_cut_anywhere_is_refused(path, size):
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match=f"{path.name} is truncated"):
        read_raw(path)


@pytest.mark.parametrize("name", ["x.edf", "x.gdf", "x.fif", "x.vhdr", "x.docx"])
def test_a_foreign_or_absent_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match=f"no file .*{name}"):
        read_raw(tmp_path / name)
    (tmp_path / name).write_text("not EEG " * 100)
    with pytest.raises(InputError, match=f"Cannot read .*{name}"):
        read_raw(tmp_path / name)
