"""Keep the import paths of earlier releases working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = {
    "cli.resolvers": ["jobs.resolvers"],
    "cli.sweep": ["jobs.sweep"],
    "data.alignment": ["features.alignment"],
    "data.cache": ["cache.store"],
    "data.datamodule": ["training.datamodule"],
    "data.encoding": ["features.base"],
    "data.preprocess": ["data.preprocessing.preprocess"],
    "data.samples": ["features.samples"],
    "data.segments": ["features.segments"],
    "decoder": ["decoding.decoder"],
    "evaluation.protocols": ["data.protocols"],
    "evaluation.result": ["results.result"],
    "evaluation.statistics": ["evaluation.paired", "evaluation.chance"],
    "evaluation.sweeps": ["results.sweeps"],
    "inputs": [],
    "inputs.alignment": ["features.alignment"],
    "inputs.samples": ["features.samples"],
    "inputs.segments": ["features.segments"],
    "models.augmentations": ["training.augmentations"],
    "models.classifier": ["training.classifier"],
    "models.datamodule": ["training.datamodule"],
    "models.estimator": ["training.estimator_classifier"],
    "models.module": ["training.module"],
    "models.network": ["training.network_classifier"],
    "models.training": ["training.recipe"],
    "reports.findings": ["evaluation.audit"],
    "reports.jobs": ["results.sweeps"],
    "reports.maps": ["evaluation.class_maps"],
}
"""Each released module that held a name which programs or configurations use, and where its names are now."""

_RENAMED = {"StoredJob": "Job"}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != "wavemi" or name not in _MODULES:
            return None
        return ModuleSpec(fullname, self, is_package=not _MODULES[name])

    def exec_module(self, module: ModuleType) -> None:
        for inner in _MODULES:
            if f"wavemi.{inner}".startswith(f"{module.__name__}."):
                import_module(f"wavemi.{inner}")
        for home in _MODULES[module.__name__.removeprefix("wavemi.")]:
            for name, value in vars(import_module(f"wavemi.{home}")).items():
                if not name.startswith("_"):
                    setattr(module, name, value)
                if name in _RENAMED:
                    setattr(module, _RENAMED[name], value)


def keep_old_paths() -> None:
    sys.meta_path.append(_OldPaths())
