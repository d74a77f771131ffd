"""What there is to say about a comparison, in sentences and tables."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from wavemi._support.phrases import MISSING, percent
from wavemi.errors import check_choice, listing
from wavemi.evaluation.audit import is_audit
from wavemi.evaluation.cautions import OLD_VERDICT, failure_sentences, main_failure
from wavemi.evaluation.chance import ALPHA
from wavemi.evaluation.idle_settings import settings_without_effect
from wavemi.evaluation.joining import COUNTED_ONCE
from wavemi.reports.metric_names import METRICS, Metric, metric_of
from wavemi.reports.sweep_scores import Comparison
from wavemi.reports.tables import Table
from wavemi.reports.verdicts import APART
from wavemi.results.result import Result
from wavemi.results.sweeps import Cell, grouped, over_seeds

_MAX_SIDE_BY_SIDE = 6  # columns of figures


def main_table(comparison: Comparison) -> Table:
    """One row a setting. The values of the `columns` or `paired` axis stand side by side where they fit."""
    axis = comparison.column_axis or comparison.paired_axis
    columns = grouped(comparison.cells, partial(comparison.value_label, axis))
    figures = {name: _score_columns(comparison, cells) for name, cells in columns.items()}
    if sum(map(len, figures.values())) > _MAX_SIDE_BY_SIDE:
        axis, columns = None, {"": comparison.cells}
        figures = {"": _score_columns(comparison, comparison.cells)}
    axes = [key for key in comparison.cells[0].settings if key != axis] or ["experiment"]

    header, in_heading = [key.replace(".", ".\n") for key in axes], {}
    for name, cells in columns.items():
        in_heading[name] = comparison.common_marks(cells) if name else []
        top = [name.replace("=", "=\n"), *(f"({mark})" for mark in in_heading[name])] if name else []
        header += ["\n".join([*top, heading]) for heading, _, _ in figures[name]]

    rows: list[list[str]] = []
    remarks, places = [], {}
    for cells in grouped(comparison.cells, lambda cell: cell.without(axis)).values():
        here = {comparison.value_label(axis, cell): cell for cell in cells}
        row = [comparison.readable(key, comparison.numbers[cells[0]][key]) for key in axes]
        for name in columns:
            numbers = comparison.numbers[here[name]] if name in here else {}
            for _, key, metric in figures[name]:
                places[here.get(name), key] = len(rows), len(row)
                row.append(metric.text(numbers.get(key), numbers.get(f"{key}_sd")))
        rows.append(row)
        remarks.append(
            "; ".join(
                f"{name}: {mark}" if name else mark
                for name, cell in here.items()
                for mark in comparison.own_marks(cell)
                if mark not in in_heading[name]
            )
        )
    if any(remarks):  # before the figures, where no narrow view cuts them off
        for row, remark in zip([header, *rows], ["Marks", *remarks], strict=True):
            row.insert(len(axes), remark)
    numeric = [i >= len(axes) + any(remarks) for i in range(len(header))]

    data = pd.DataFrame(comparison.numbers.values())
    data = data[sorted(data, key=lambda key: key == "status")]
    data = data.astype({"n_subjects": "Int64", "n_seeds": "Int64"})
    title = comparison.study.get("title") or "Comparison"
    places = {key: (row, column + any(remarks)) for key, (row, column) in places.items()}
    return _stressed(
        Table("table", title, header, rows, numeric, data, _notes(comparison)), comparison, places
    )


def _stressed(table: Table, comparison: Comparison, places: dict[Any, tuple[int, int]]) -> Table:
    """Set each group's best scores in bold, and star accuracies that differ from its reference or best."""
    bold, starred, against = set(), set(), []
    scores = [key for key in comparison.metrics if METRICS[key].is_score]
    for name, cells in comparison.groups.items():
        if len(cells) < 2 or is_audit(comparison.jobs):
            continue
        bold |= {(cell, key) for key in scores for cell in comparison.best(cells, key)}
        anchor = comparison.anchor(cells)
        partner = comparison.row(anchor or comparison.best(cells, comparison.lead)[0])
        for test in comparison.tests_of(name).itertuples():
            against.append(comparison.label(anchor) if anchor else "the highest")
            if test.p_t_holm < ALPHA and partner in (pair := {test.first, test.second}):
                starred |= {
                    (cell, comparison.lead) for cell in cells if comparison.row(cell) in pair - {partner}
                }
    legend = ["Bold: the highest among the rows that have the same test trials."] if bold else []
    if against:
        which = " or ".join(dict.fromkeys(against))
        legend.append(
            f"A star: the {comparison.lead_name} differs from {which} (paired t-test, corrected p < 0.05)."
        )
    bold_at, starred_at = ({places[key] for key in keys if key in places} for keys in (bold, starred))
    return replace(table, bold=bold_at, starred=starred_at, legend=" ".join(legend))


def _score_columns(comparison: Comparison, cells: list[Cell]) -> list[tuple[str, str, Metric]]:
    """The heading, key and format of each figure that some of these cells have."""
    found = [
        (metric.heading, column, metric)
        for key in comparison.metrics
        for column in (key, f"{key}_reported")
        if (metric := metric_of(column)) and any(pd.notna(comparison.numbers[c].get(column)) for c in cells)
    ]
    return found or [(METRICS["accuracy"].heading, "accuracy", METRICS["accuracy"])]


def _span(texts: list[str]) -> str:
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[-1]}"


def _notes(comparison: Comparison) -> list[str]:
    rows = [comparison.numbers[cell] for cell in comparison.scored]
    subjects, seeds, chance = (
        sorted(row[key] for row in rows) for key in ("n_subjects", "n_seeds", "chance")
    )
    spread = f"Mean ± standard deviation over {_span([*map(str, subjects)])} subjects"
    text = spread if subjects[-1] > 1 else "One subject"
    text += f", each averaged over {_span([*map(str, seeds)])} seeds" if seeds[-1] > 1 else ""
    notes = [f"{text}. Chance is {_span([*map(percent, chance)])}."]
    if any(key.endswith("_reported") for row in rows for key in row):
        notes.append(f"Paper's: the claim of {comparison.reported.source}, for the column to its left.")
    if positive := next(filter(None, map(comparison.positive_class, comparison.scored)), None):
        notes.append(
            f"With two classes, precision, recall, specificity and F1 are those of {positive}, as in the "
            "paper. They count the test trials of all subjects together."
        )
    return notes + [found.sentence for found in comparison.differences] + cautions(comparison)


def cautions(comparison: Comparison) -> list[str]:
    """Why rows may not be comparable, or may not differ at all."""
    infos, found = [result.info for result in comparison.results], []
    if any(result.metrics["leaky"] for result in comparison.results):
        found.append(
            "A leaky split has trials on both sides, so its score does not tell how new trials would fare."
        )
    for cell in comparison.scored:
        if failed := [result for result in cell.results if main_failure(result)]:
            found.append(f"{comparison.name(cell)}: {' '.join(failure_sentences(failed[0]))}")
    if _mixes_versions(comparison.results):
        found.append(
            "The recordings changed between these jobs, so the rows do not all have the same trials."
        )
    if len({info.weights == "random" for info in infos if info.weights}) > 1:
        found.append("This table mixes pretrained and random weights.")
    if len(budgets := dict.fromkeys(info.budget for info in infos)) > 1:
        found.append(f"This table mixes the budgets {listing(budgets)}.")
    if "smoke" in budgets:
        found.append("Scores at the smoke budget mean nothing.")
    if any(info.debug for info in infos):
        found.append("The score of a debug run means nothing.")
    found += dict.fromkeys(note for info in infos for note in info.notes if note.endswith(COUNTED_ONCE))
    if comparison.has_other_trials and not is_audit(comparison.jobs):
        found.append(APART)
    if not all("significance_test" in result.metrics for result in comparison.results):
        found.append(OLD_VERDICT)
    return found + settings_without_effect(comparison.scored)


def _mixes_versions(results: list[Result]) -> bool:
    """Whether jobs that read and cleaned their trials with the same settings got different ones."""

    def reading(result: Result) -> str:
        seed = result.info.seed if result.info.control == "shuffled_labels" else None
        return json.dumps([seed, *(result.config.get(key) for key in ("data", "preprocess", "control"))])

    def trials(result: Result) -> tuple:
        info = result.info
        return info.fingerprint.partition(":")[0], info.sfreq, *info.ch_names, *info.window

    alike = grouped((result for result in results if "data" in result.config), reading)
    return any(len(set(map(trials, group))) > 1 for group in alike.values())


def tests_table(comparison: Comparison) -> Table | None:
    """Its CSV also has the p-values before their correction."""
    if not len(comparison.tests):
        return None
    tests = comparison.tests if len(comparison.groups) > 1 else comparison.tests.drop(columns="group")
    labels = {comparison.row(cell): comparison.label(cell) for cell in comparison.scored}
    shown = tests.assign(first=tests["first"].map(labels), second=tests["second"].map(labels))
    keys = [
        "group",
        "first",
        "second",
        "n_subjects",
        "difference",
        "effect_size",
        "p_t_holm",
        "p_wilcoxon_holm",
    ]
    note = (
        f"Two-sided tests of {comparison.lead_name} over subjects, first minus second, with Holm's "
        "correction among the rows that have the same test trials. The intervals are not corrected. The "
        "effect size is the mean difference over its standard deviation. Wilcoxon's test needs at least 6 "
        "subjects to reach 0.05."
    )
    table, points = Table.of("tests", "Paired tests", shown.filter(keys), [note]), METRICS["difference"]
    at = table.header.index(points.heading) + 1
    table.header.insert(at, "95% interval")
    table.numeric.insert(at, True)
    for row, low, high in zip(table.rows, tests["difference_low"], tests["difference_high"], strict=True):
        row.insert(at, MISSING if pd.isna(low) else f"{points.text(low)} to {points.text(high)}")
    starred = {(row, at - 1) for row, p in enumerate(tests["p_t_holm"]) if p < ALPHA}
    legend = "A star: the corrected p of the t-test is under 0.05."
    return replace(table, data=tests.dropna(axis=1, how="all"), starred=starred, legend=legend)


def breakdown_tables(comparison: Comparison) -> list[Table]:
    """By subject always, and by whatever else the study asks for."""
    tables = []
    for by in dict.fromkeys(["subject", *(comparison.study.get("breakdown") or [])]):
        check_choice("study.breakdown", by, ("subject", "class", "fold"))
        claims = [key for cell in comparison.scored for key in comparison.reported.breakdown(cell, by)]
        metrics = dict.fromkeys([*comparison.metrics, *claims, "accuracy"])
        columns, parts = [column for key in metrics for column in (key, f"{key}_reported")], []
        for cell in comparison.scored:
            scores, numbers = over_seeds(cell, by), comparison.numbers[cell]
            claimed = comparison.reported.breakdown(cell, by)
            scores = scores.join(claimed.add_suffix("_reported"))
            keys = [key for key in columns if key in scores]
            labels = pd.DataFrame(cell.settings, index=scores.index)
            parts.append(
                labels.join(scores[keys]).assign(budget=numbers["budget"], caveats=numbers["caveats"])
            )
            parts[-1].insert(len(cell.settings), by, scores.index)
            parts[-1]["Marks"] = "; ".join(comparison.own_marks(cell)) or None
        data = pd.concat(parts, ignore_index=True)
        figures = [key for key in columns if key in data]
        data = data[[*comparison.scored[0].settings, by, *figures, "budget", "caveats", "Marks"]]
        notes = (
            ["Each class against the rest, over the test trials of all subjects."] if by == "class" else []
        )
        names = {
            axis: data[axis].map(partial(comparison.readable, axis)) for axis in comparison.scored[0].settings
        }
        table = Table.of(
            f"by_{by}", f"Scores by {by}", data.drop(columns=["budget", "caveats"]).assign(**names), notes
        )
        table = replace(table, data=data.drop(columns="Marks"))
        tables.append(_subjects_down(comparison, table) if by == "subject" else table)
    return tables


def _subjects_down(comparison: Comparison, table: Table) -> Table:
    """Show the leading metric only, with one row a subject and one column a cell."""
    key = next(key for key in [*comparison.metrics, "accuracy"] if key in table.data)
    header, scores = [], []
    for cell in comparison.scored:
        marks = (f"({mark})" for mark in comparison.own_marks(cell))
        header.append("\n".join([*comparison.name(cell).split(", "), *marks]))
        scores.append(comparison.by_subject[cell].get(key, pd.Series(dtype=float)))
        if key in (claimed := comparison.reported.breakdown(cell, "subject")):
            header.append("Paper's")
            scores.append(claimed[key])
    rows = [
        [subject, *(METRICS[key].text(own[subject]) if subject in own else MISSING for own in scores)]
        for subject in table.data["subject"].unique()
    ]
    title, numeric = f"{METRICS[key].heading} by subject", [False, *[True] * len(header)]
    return replace(table, title=title, header=["subject", *header], rows=rows, numeric=numeric)
