"""The datasets that wavemi knows by name."""

from wavemi.data.datasets.simulated import Simulated

__all__ = ["Simulated"]
