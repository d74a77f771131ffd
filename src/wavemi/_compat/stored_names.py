"""How a class appears in the hashes by which stored runs are recognised. Moving it changes nothing here.

The first two releases hashed a class under its module of that time, with all its settings. The table holds
those, and never changes. Any other class or setting of ours needs no entry.
"""

import inspect
from typing import Any

_FIRST_RELEASED = {
    "Alignment": ("data.alignment", "mode prior"),
    "BandCSP": ("features.covariances", "n_filters n_features shrinkage threshold"),
    "BandImages": ("features.images", "bands height envelope"),
    "Braindecode": ("models.peers", "architecture seconds options sfreq"),
    "CSP": ("features.csp", "n_filters n_features shrinkage"),
    "CWT": ("transforms.cwt", "sfreq freqs wavelet stride method"),
    "ChannelDropout": ("models.augmentations", "probability"),
    "Decoder": ("decoder", "classifier transform features segments alignment"),
    "EstimatorClassifier": ("models.estimator", "estimator one_vs_one accelerator"),
    "Features": ("data.encoding", ""),
    "GaussianNoise": ("models.augmentations", "scale"),
    "Images": ("features.images", "layout size colormap scaling"),
    "MODWT": ("transforms.modwt", "wavelet level boundary sfreq method"),
    "MODWTMRA": ("transforms.modwt", "wavelet level boundary sfreq method"),
    "MultiscaleCNN": ("models.multiscale_cnn", "kernel_sizes n_kernels pool dense dropout"),
    "NetworkClassifier": ("models.network", "network training"),
    "Protocol": ("evaluation.protocols", "split_by per_subject n_folds test_size validation_size"),
    "RecombineSegments": ("models.augmentations", "n_segments probability"),
    "ResNet": ("models.resnet", "depth weights require_weights"),
    "STFT": ("transforms.stft", "sfreq window hop fmin fmax method"),
    "Search": ("experiment", "n_folds candidates"),
    "Segments": ("data.segments", "length step"),
    "ShallowCNN": ("models.shallow_cnn", "n_kernels kernel_width pool"),
    "Signals": ("features.signals", "unit_range n_bins"),
    "Statistics": ("features.statistics", "statistics all_levels unit_range pca"),
    "Superlet": ("transforms.superlet", "sfreq freqs base_cycles order stride growth method"),
    "TangentSpace": ("features.covariances", "shrinkage"),
    "TimeShift": ("models.augmentations", "max_fraction"),
    "Training": (
        "models.training",
        "max_epochs batch_size optimizer lr weight_decay schedule step_epochs step_factor loss "
        "label_smoothing patience min_change refresh_batch_norm augmentations accelerator devices precision "
        "checkpoint_seconds",
    ),
    "Transform": ("transforms.base", "method"),
    "WaveletNet": (
        "models.wavelet_net",
        "sfreq n_wavelets fmin fmax n_cycles filters_per_class time_resolution dropout",
    ),
    "WaveletNeuralNetwork": ("models.wavelet_layer", "alpha form activation direct"),
    "WaveletPacket": ("transforms.packets", "wavelet level mode sfreq method"),
    "WaveletTransfer": ("models.wavelet_transfer", "sfreq ch_names class_names one_person"),
}


def is_ours(maker: Any) -> bool:
    """Whether a class or function is a part of wavemi."""
    return str(maker.__module__).partition(".")[0] == "wavemi"


def stored_name(maker: Any) -> list[str]:
    """The module and the name under which a class or function is hashed."""
    name = maker.__qualname__
    if not is_ours(maker):
        return [maker.__module__, name]
    return [f"wavemi.{_FIRST_RELEASED[name][0]}" if name in _FIRST_RELEASED else "wavemi", name]


def later_settings(maker: Any) -> set[str]:
    """The settings that a class of ours, or the one that a user's class extends, got after those releases."""
    ours = next(filter(is_ours, maker.__mro__), None) if isinstance(maker, type) else None
    if ours is None:
        return set()
    first = _FIRST_RELEASED.get(ours.__qualname__, ("", ""))[1]
    return inspect.signature(ours).parameters.keys() - first.split()
