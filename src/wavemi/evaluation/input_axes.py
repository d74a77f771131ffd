"""What the rows and the columns of a model's input stand for, so that a report can name them."""

import numpy as np

from wavemi.decoding.method import Method
from wavemi.features import BandImages, Images, Signals
from wavemi.features.samples import Samples


def input_axes(decoder: Method, examples: Samples) -> dict[str, np.ndarray]:
    """The axes of these model inputs, or nothing if they are no pictures over time.

    A picture is a stack of equally high strips, the first at the bottom. `input_strips` has their names,
    `(n_examples, n_strips)`. `input_freqs` has the Hz of a strip's rows, if they rise and all strips have the
    same. `input_times` are the start and the end in seconds, and `input_colours` marks red, green and blue.
    """
    features, transform, trials = decoder.features, decoder.transform, examples.trials
    channels, freqs = list(trials.ch_names), np.zeros(0)
    if decoder.spatial is not None:
        channels = [f"virtual {number + 1}" for number in range(len(decoder.spatial.labels_))]
    if type(features) is BandImages:
        strips = [f"{name}, {low:g}-{high:g} Hz" for name in channels for low, high in features.bands]
    elif type(features) in (Images, Signals):
        strips = channels
        if transform is not None and getattr(transform, "sfreq", None):
            freqs = np.sort(transform.freqs) if type(features) is Images else transform.freqs
    else:
        return {}
    names = np.tile(strips, (len(examples), 1))
    if getattr(features, "layout", None) == "per_channel":
        names = np.array(strips)[examples.ids % len(strips), None]
    start = trials.tmin if decoder.segments.length is None else 0.0
    return {
        "input_strips": names,
        "input_freqs": freqs,
        "input_times": np.array([start, start + examples.seconds]),
        "input_is_segment": np.array(decoder.segments.length is not None),
        "input_colours": np.array(getattr(features, "colormap", None) is not None),
    }
