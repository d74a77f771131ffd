from wavemi.cache.store import Cache
from wavemi.data.datasets import MOABB, BCIIIIIVa, BCIIV2a, BCIIV2b, Ofner2017, PhysioNet, Simulated
from wavemi.data.files import Files
from wavemi.data.preprocessing.preprocess import Preprocess
from wavemi.data.recording import Recording
from wavemi.data.source import Source
from wavemi.data.trials import Origin, Trials
from wavemi.features.alignment import Alignment
from wavemi.features.segments import Segments
from wavemi.training.datamodule import TrialsDataModule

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
