"""Results for people: the terminal summary, HTML reports, figures, tables and the audit."""

from wavemi._support.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, __file__)
