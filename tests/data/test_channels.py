import numpy as np
import pytest

from wavemi.data.channels import CHANNEL_SETS, canonical_names, pick_channels, positions
from wavemi.errors import InputError


def test_names_take_the_standard_spelling_or_stay():
    given = ["Fc5.", "EEG:c3", "EEG FP1-REF", "EEG-0", " FAF5 "]
    assert canonical_names(given) == ("FC5", "C3", "Fp1", "EEG-0", "FAF5")


def test_two_spellings_of_one_electrode_are_refused():
    with pytest.raises(InputError, match="More than one channel is named C3"):
        canonical_names(["C3..", "c3"])


@pytest.mark.parametrize(("wanted", "picks"), [(["c3", "O1"], [2, 1]), ("CENTRAL", [2, 0]), ("c4", [0])])
def test_picks_follow_the_order_asked(wanted, picks):
    assert pick_channels(["C4", "O1", "C3"], wanted) == picks


@pytest.mark.parametrize(
    ("wanted", "message"), [(["Cz"], "Missing channel Cz"), ("eyes", "None of"), ([], "empty")]
)
def test_an_impossible_pick_is_refused(wanted, message):
    with pytest.raises(InputError, match=message):
        pick_channels(["C4", "C3"], wanted)


def test_positions_have_left_on_the_left_and_nan_for_unknown_names():
    c3, c4, other = positions(["C3", "C4", "FAF5"])
    assert c3[0] < 0 < c4[0]
    assert np.isnan(other).all()
    assert all(np.isfinite(positions(names)).all() for names in CHANNEL_SETS.values())
