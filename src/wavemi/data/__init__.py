"""Trials, and the datasets and files that they come from."""

from wavemi._support.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, __file__)
