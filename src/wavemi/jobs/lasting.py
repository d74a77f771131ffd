"""What outlasts one job of a sweep."""

from contextlib import ExitStack

until_the_end = ExitStack()
"""Holds the sweep's lock and trials. The launch closes it, since Hydra calls no callback after an error."""

reports_under_way = ExitStack()
"""Closing it waits for the report that is being drawn beside the jobs."""
