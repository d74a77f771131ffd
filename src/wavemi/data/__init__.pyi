from wavemi.data.cache import Cache
from wavemi.data.datasets import MOABB, BCIIIIIVa, BCIIV2a, BCIIV2b, Ofner2017, PhysioNet, Simulated
from wavemi.data.files import Files
from wavemi.data.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.source import Source
from wavemi.data.trials import Origin, Trials
from wavemi.inputs.alignment import Alignment
from wavemi.inputs.segments import Segments
from wavemi.models.datamodule import TrialsDataModule

__all__ = [
    "MOABB",
    "Alignment",
    "BCIIIIIVa",
    "BCIIV2a",
    "BCIIV2b",
    "Cache",
    "Files",
    "Ofner2017",
    "Origin",
    "PhysioNet",
    "Preprocess",
    "Recording",
    "Segments",
    "Simulated",
    "Source",
    "Trials",
    "TrialsDataModule",
]
