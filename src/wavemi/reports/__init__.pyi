from wavemi.evaluation.audit import Finding, audit
from wavemi.evaluation.class_maps import class_maps
from wavemi.reports.pages import write_report, write_run_report
from wavemi.reports.terminal import print_header, print_result
from wavemi.reports.transform_plot import plot_transform
from wavemi.results.sweeps import find_jobs

__all__ = [
    "Finding",
    "audit",
    "class_maps",
    "find_jobs",
    "plot_transform",
    "print_header",
    "print_result",
    "write_report",
    "write_run_report",
]
