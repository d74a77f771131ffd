"""Protocols, controls, metrics and statistics."""

from wavemi._support.lazy import exports

__all__, __getattr__, __dir__ = exports(__name__, __file__)
