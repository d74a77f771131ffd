"""Keep the import paths of earlier releases working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = {
    "wavemi.data.alignment": "wavemi.inputs.alignment",
    "wavemi.data.datamodule": "wavemi.models.datamodule",
    "wavemi.data.datasets.formats": "wavemi.data.datasets.parsing",
    "wavemi.data.encoding": "wavemi.inputs.encoding",
    "wavemi.data.files.bids": "wavemi.data.files.sidecars",
    "wavemi.data.intake": "wavemi.decoding.intake",
    "wavemi.data.samples": "wavemi.inputs.samples",
    "wavemi.data.segments": "wavemi.inputs.segments",
    "wavemi.decoder": "wavemi.decoding.decoder",
    "wavemi.evaluation.statistics": "wavemi.evaluation.paired",
    "wavemi.evaluation.summary": "wavemi.evaluation.fold_outcomes",
    "wavemi.reports.caveats": "wavemi.reports.marks",
    "wavemi.reports.chart": "wavemi.reports.sweep_plot",
    "wavemi.reports.comparison": "wavemi.reports.sweep_scores",
    "wavemi.reports.findings": "wavemi.evaluation.audit",
    "wavemi.reports.jobs": "wavemi.evaluation.sweeps",
    "wavemi.reports.maps": "wavemi.evaluation.class_maps",
    "wavemi.reports.reported": "wavemi.reports.paper_claims",
    "wavemi.reports.run": "wavemi.reports.run_summary",
    "wavemi.reports.study": "wavemi.reports.sweep_summary",
    "wavemi.reports.wording": "wavemi.reports.metric_names",
    "wavemi.storage": "wavemi.decoding.storage",
}
"""Each module's path in a release, and its path today."""

_NAMES = {
    "wavemi.data.encoding.Features": "wavemi.features.base.Features",
    "wavemi.evaluation.statistics.chance_threshold": "wavemi.evaluation.chance.chance_threshold",
    "wavemi.reports.jobs.Job": "wavemi.evaluation.sweeps.StoredJob",
}
"""The same for the names that did not move with their module."""


def released_path(module: str, name: str) -> list[str]:
    """The module and the name that a class or function had when it was first released."""
    if old := {new: old for old, new in _NAMES.items()}.get(f"{module}.{name}"):
        return old.rsplit(".", 1)
    return [{new: old for old, new in _MODULES.items()}.get(module, module), name]


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        today = vars(import_module(_MODULES[module.__name__]))
        vars(module).update({name: value for name, value in today.items() if not name.startswith("__")})
        for old, new in _NAMES.items():
            (parent, name), (home, new_name) = old.rsplit(".", 1), new.rsplit(".", 1)
            if parent == module.__name__:
                setattr(module, name, getattr(import_module(home), new_name))


def keep_old_paths() -> None:
    sys.meta_path.append(_OldPaths())
