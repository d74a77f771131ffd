"""Results for people: the terminal summary, HTML reports, figures, tables and the audit."""

from wavemi.reports.maps import class_maps
from wavemi.reports.terminal import print_header, print_result

__all__ = ["class_maps", "print_header", "print_result"]
