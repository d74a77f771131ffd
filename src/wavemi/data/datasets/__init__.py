"""The datasets that wavemi knows by name."""

from wavemi.data.datasets.berlin import BCIIIIIVa
from wavemi.data.datasets.graz import BCIIV2a, BCIIV2b
from wavemi.data.datasets.moabb import MOABB
from wavemi.data.datasets.ofner import Ofner2017
from wavemi.data.datasets.physionet import PhysioNet
from wavemi.data.datasets.simulated import Simulated

DATASETS = (PhysioNet, BCIIV2a, BCIIV2b, BCIIIIIVa, Ofner2017)
"""Those whose `read_file` knows a file by its name."""

__all__ = ["DATASETS", "MOABB", "BCIIIIIVa", "BCIIV2a", "BCIIV2b", "Ofner2017", "PhysioNet", "Simulated"]
