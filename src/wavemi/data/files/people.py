"""Which columns of a table, or which vectors beside an array, say whose trials these are.

Two people who count as one would be split as one person, so such a column must never be passed over.
"""

import re

import numpy as np
import pandas as pd

from wavemi.data.files.eeg import is_electrode, named_otherwise
from wavemi.data.files.layout import Layout, as_list, chosen_names, fold
from wavemi.data.files.markers import marker_text, starts_anew
from wavemi.errors import Question, listing, unknown

LEVELS = ["subject", "session", "run"]

_PERSON = (
    "subject|subj|sub|sbj|patient|participant|person|people|user|volunteer|individual|proband|teilnehmer"
    "|sujet|sujeto|sujeito|soggetto|paciente|participante|persona|usuario|pid"
)
_LEVEL = re.compile(r"(subject|session|run)(id|no|number)?")
_PEOPLE = re.compile(rf"(id)?({_PERSON})s?(id|ids|no|nr|num|number|name|code|index|idx)?")
_CODE = re.compile(rf"({_PERSON}|s|p)\d+")  # as in S01 and patient 7
_PARTS = re.compile(r"(block|day|date|phase|part|stage|set|split|fold|round|series|sess|task|condition)\w*")
_FEWEST_CUES = 6  # of one person; a column that changes more often counts trials


def first_levels(cues: pd.DataFrame) -> dict[str, object]:
    """The subject, session and run of the first cue, as far as it has them."""
    return {level: cues[level].iloc[0] for level in LEVELS if level in cues and len(cues)}


def _divides(values: pd.Series, labels: pd.Series) -> bool:
    """Whether each of the cues' `values` has many trials, of several classes."""
    parts = labels.groupby(values.to_numpy())
    return bool(parts.ngroups > 1 and parts.size().median() >= _FEWEST_CUES and parts.nunique().median() > 1)


def _in_blocks(values: pd.Series) -> bool:
    """Whether the values stay the same for several trials at a time, unlike a fact about each trial."""
    starts = np.flatnonzero(starts_anew(values))
    return bool(len(starts) == values.nunique() or np.diff(starts, append=len(values)).min() >= 4)


def level_columns(columns: pd.DataFrame, labels: pd.Series, layout: Layout) -> dict[str, str]:
    """The columns that name the subject, session and run, each under its level.

    `columns` has a row for each cue, whose class is in `labels`. A column of another name that divides the
    cues as people would is a `Question`.
    """
    ignored = {fold(name) for name in as_list(layout.ignore)}
    names = {fold(name): name for name in columns if fold(name) not in ignored}
    levels = {match[1]: name for key, name in names.items() if (match := _LEVEL.fullmatch(key))}
    for level, name in chosen_names(layout).items():
        if level in LEVELS:
            if fold(name) not in names:
                raise unknown("column", name, columns)
            levels = {k: v for k, v in levels.items() if v != names[fold(name)]} | {level: names[fold(name)]}
    if "subject" in levels:
        return levels
    others = {key: name for key, name in names.items() if name not in levels.values()}
    for key, name in others.items():
        if _PEOPLE.fullmatch(key):
            return levels | {"subject": name}
    for key, name in others.items():
        is_known = is_electrode(name) or _PARTS.fullmatch(key) or named_otherwise(name, layout)
        if (is_known and not re.search("id|name", key)) or not _divides(columns[name], labels):
            continue
        values = [marker_text(value) for value in columns[name].unique()]
        if all(_CODE.fullmatch(fold(value)) for value in values):
            return levels | {"subject": name}
        if not _in_blocks(columns[name]):
            continue
        raise Question(
            f"{name} divides the trials into {len(values)} parts ({listing(values, 5)}), as it would if it "
            f"named people. If it does, set 'data.variables={{subject:{name}}}'. If not, give it there as "
            "the session or run, or leave it out with data.ignore.",
            variables=chosen_names(layout) | {"subject": name},
        )
    return levels
