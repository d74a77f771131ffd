"""Results for people: the terminal summary, HTML reports, figures, tables and the audit."""

from wavemi.reports.findings import Finding, audit
from wavemi.reports.jobs import find_jobs
from wavemi.reports.maps import class_maps
from wavemi.reports.pages import write_report, write_run_report
from wavemi.reports.terminal import print_header, print_result

__all__ = [
    "Finding",
    "audit",
    "class_maps",
    "find_jobs",
    "print_header",
    "print_result",
    "write_report",
    "write_run_report",
]
