"""The markers with which recording programs run an experiment: which are cues, and which are its steps.

Names are spelt as `markers.class_name` gives them. The codes are those of GDF, which BioSig and OpenViBE
share.
"""

import re
from collections.abc import Set

from wavemi.data.raw import GDF_REJECTED

CUES = {"769": "left_hand", "770": "right_hand", "771": "feet", "772": "tongue", "783": ""}
"""The cues that GDF gives a class. 783 hides its class."""

_OTHER_CUES = range(773, 781)
_STEP_CODES = {
    *range(257, 280),  # artifacts, and rest with the eyes open or closed
    *(768, 781, 782, 785, 786, 787, 800, 897, 898, 1010, 1023, 32766),
    *range(1072, 1082),  # eye movements
    *range(32769, 32794),  # OpenViBE's starts and stops of the experiment, its segments and its baseline
    *(33281, 33282, 33283, 33284, 33287, 33288),
    *(33537, 33538, 33552, 33553, 33554),  # OpenViBE's correction of drift
}
_END = 32768  # added to a code, it marks the end of that event

_NAMED_CODES = {
    "769": r"ovtk_gdf_left|class_?1,_left_hand.*",
    "770": r"ovtk_gdf_right|class_?2,_right_hand.*",
    "771": r"ovtk_gdf_foot|class_?3,_foot.*",
    "772": r"ovtk_gdf_tongue|class_?4,_tongue.*",
    "783": r"(ovtk_gdf_)?cue_unknown_undefined.*",
    "768": r"ovtk_gdf_start_of_trial|start_of_trial,.*",
    "781": r"feedback_\(continuous\).*",
    "782": r"feedback_\(discrete\).*",
    "785": r"beep_\(.*",
    "786": r"cross_on_screen.*",
    "276": r"(eeg:)?idling_eeg.*",
    "32766": r"start_of_a_new_segment.*",
    GDF_REJECTED: r"ovtk_gdf_rejection|rejection_of_whole_trial",
}
_OPENVIBE_CUE = re.compile(r"ovtk_gdf_(up|down|class\d+|(?!.*(eye|artifact))\w+_movement)")
_OPENVIBE_LABEL = re.compile(r"ovtk_stimulationid_((label|number)_[\da-f]+|(non)?target)")
_BCI2000_CUE = re.compile(r"(targetcode|stimuluscode)\W?_?(\d+)")
_BCI2000_STEP = re.compile(
    r"(resultcode|stimulus(begin|type|time)|phaseinsequence|intertrialinterval|sourcetime)([\W_]*\d+)?"
)
_BCI2000_STATE = re.compile(r"(running|recording|feedback)([\W_]*\d+)?|(target|stimulus)code\W?_?0")
_STAGE = "(experiment|recording|session|run|block|trial|task)"
_EDGE = "(start|begin|end|stop)(s|ed|ped)?"
_SIGN = re.compile(r"(fixation|beep|response)(_.*)?|cross|feedback|key_?press|button_?press|rt")
_HOUSEKEEPING = re.compile(
    rf"{_SIGN.pattern}|(bad|edge|new_segment|time_0|sync|syncstatus|impedance)(_.*)?|boundary|-99"
    rf"|start|begin|end|pause|break|{_EDGE}_?(of_)?{_STAGE}|{_STAGE}_?{_EDGE}"
)


def code(name: str) -> str:
    """The GDF code that a marker's name or hexadecimal number stands for, or else the name."""
    if re.fullmatch(r"0x[\da-f]{1,8}", name):
        return str(int(name, 16))
    return next((number for number, words in _NAMED_CODES.items() if re.fullmatch(words, name)), name)


def _number(name: str) -> int:
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text := code(name)) else -1


def is_protocols(name: str) -> bool:
    """Whether a marker is plainly a program's own, and so cannot be a part of a longer name."""
    return bool(
        code(name) in CUES
        or _number(name) in _STEP_CODES
        or name.startswith("ovtk_")
        or _SIGN.fullmatch(name)
    )


def steps(names: Set[str], continuous: bool) -> set[str]:
    """Those of one recording's marker names that are no cues.

    A number such as 800 may be anyone's class, so it counts as a step only beside other codes of GDF.
    Everyday words such as "fixation" may be the class of epochs, since someone chose to cut them.
    """
    numbers = {name: number for name in names if (number := _number(name)) >= 0}
    openvibe = {name for name in names if name.startswith("ovtk_") and code(name) not in CUES}
    found = {name for name in openvibe if not _OPENVIBE_CUE.fullmatch(name)}
    if any(code(name) in CUES for name in names):
        found |= {name for name, n in numbers.items() if n not in _OTHER_CUES and str(n) not in CUES}
    else:
        found = {name for name in found if not _OPENVIBE_LABEL.fullmatch(name)}
        used = set(numbers.values())
        known = {name for name, n in numbers.items() if n in _STEP_CODES or (n > _END and n - _END in used)}
        if continuous and (len(known) > 1 or any(numbers[name] > 33_500 for name in known)):
            found |= known
    if any(_BCI2000_CUE.fullmatch(name) or _BCI2000_STEP.fullmatch(name) for name in names):
        found |= {name for name in names if _BCI2000_STEP.fullmatch(name) or _BCI2000_STATE.fullmatch(name)}
    return found | (set(filter(_HOUSEKEEPING.fullmatch, names)) if continuous else set())


def usual_class(name: str) -> str:
    """The class of a cue that the user gave no class."""
    return CUES.get(code(name), name.removeprefix("ovtk_gdf_"))
