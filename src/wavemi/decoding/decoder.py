"""`Decoder`: one whole method, from recordings to probabilities."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wavemi.data.provenance import Provenance
from wavemi.data.screening import sound_trials
from wavemi.data.trials import Trials
from wavemi.decoding import storage
from wavemi.decoding.fit_notes import fit_notes
from wavemi.decoding.intake import Intake, NewData
from wavemi.decoding.method import (
    PARTS,
    Method,
    check_bands_meet,
    check_mixable,
    fit_parts,
    pipeline_of,
    predict_samples,
    remember,
)
from wavemi.decoding.prediction import decode
from wavemi.decoding.stream import Stream, check_streamable
from wavemi.errors import InputError, check_choice
from wavemi.features import Features, Signals, SpatialFilter
from wavemi.features.alignment import Alignment
from wavemi.features.segments import Segments
from wavemi.training.classifier import Classifier, FitOptions
from wavemi.transforms import Transform

log = logging.getLogger(__name__)


class Decoder(Method):
    """One whole method: alignment, a spatial filter, segments, a transform, features and a classifier.

    It remembers the channels, rate, window and preprocessing of its training trials, and brings new
    recordings into that form.

    Parameters
    ----------
    classifier : NetworkClassifier or EstimatorClassifier
        The last step, from `wavemi.models`.
    transform : Transform, optional
        A module from `wavemi.transforms`.
    features : Features, optional
        A class from `wavemi.features`. By default the classifier gets the standardised signal.
    segments : Segments, optional
        How each trial is cut into samples. By default it stays whole.
    alignment : {"none", "online", "offline"} or Alignment, default="none"
        Whether and how each session is whitened.
    spatial : {"none", "csp"} or SpatialFilter, optional
        A filter that mixes the electrodes into a few virtual channels, which the later steps get.

    Attributes
    ----------
    class_names : tuple of str
        The classes, in the order of the probabilities.
    ch_names : tuple of str
        The channels that it reads.
    about : dict
        Plain facts that are saved with it, such as the command that trained it.

    Examples
    --------
    >>> from wavemi.data import Preprocess, Simulated
    >>> trials = Simulated(n_subjects=1, n_runs=1, channels="central").load(Preprocess(8, 30))
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from wavemi import Decoder
    >>> from wavemi.features import BandCSP
    >>> from wavemi.models import EstimatorClassifier
    >>> decoder = Decoder(EstimatorClassifier(LinearDiscriminantAnalysis()), features=BandCSP())
    >>> decoder.fit(trials[:24]).predict_proba(trials[24:]).shape
    (24, 2)
    >>> decoder.class_names
    ('left_hand', 'right_hand')
    """

    def __init__(
        self,
        classifier: Classifier,
        *,
        transform: Transform | None = None,
        features: Features | None = None,
        segments: Segments | None = None,
        alignment: Alignment | str = "none",
        spatial: SpatialFilter | str | None = None,
    ) -> None:
        self.classifier = classifier
        self.transform = transform
        self.features = features or Signals()
        self.segments = segments or Segments()
        self.alignment = alignment if isinstance(alignment, Alignment) else Alignment(alignment)
        if not isinstance(spatial, SpatialFilter | None):
            check_choice("spatial", spatial, ("none", "csp"))
            spatial = SpatialFilter() if spatial == "csp" else None
        if spatial is not None:
            check_mixable(classifier)
            check_bands_meet(spatial, transform)
        self.spatial = spatial
        self.about: dict[str, Any] = {}

    def fit(self, trials: Trials, validation: Trials | None = None, *, seed: int = 0) -> Decoder:
        """Fit every step on labelled trials.

        Parameters
        ----------
        trials : Trials
            The training trials. Each needs a label.
        validation : Trials, optional
            Trials that a network is scored on after each epoch. Early stopping needs them.
        seed : int, default=0
            Fixes every random choice.

        Returns
        -------
        Decoder
            This decoder.
        """
        pipeline, trials = pipeline_of(self), sound_trials(trials)
        train, notes = pipeline.samples(trials), trials.origin.notes
        held_out, provenance = train.select(train.ids[:0]), Provenance.of(trials)
        if validation:
            conformed = Intake.of(trials).trials(sound_trials(validation))
            held_out = pipeline.samples(replace(conformed, class_names=trials.class_names))
            notes += conformed.origin.notes
            provenance |= Provenance.of(validation)
        history = fit_parts(self, train, held_out, FitOptions(seed))
        for note in dict.fromkeys([*notes, *fit_notes(self, train, held_out, history)]):
            log.warning("%s", note)
        remember(self, trials, provenance)
        return self

    def predict_proba(self, data: NewData, *, every: float | None = None, **reading: Any) -> np.ndarray:
        """The probability of each class for each trial.

        Parameters
        ----------
        data : Trials, mne.Epochs, mne.io.Raw, path or list of paths
            The recordings to decode, as they were recorded. They need no labels.
        every : float, optional
            Slide the window over continuous recordings in steps of this many seconds, and ignore their cues.
        **reading
            Settings of `wavemi.data.Files`, such as `events={"T1": "left_hand"}` or `unit="uV"`. The
            pretrained decoder also takes `tmax`, the end of its window in seconds.

        Returns
        -------
        ndarray of shape (n_trials, n_classes)
            The columns follow `class_names`, and the rows follow the trials that `prepare` gives. A trial
            with no signal, or an impossible one, gives every class the same, and a warning names it.
        """
        return decode(self, data, every, reading).probabilities

    def predict(self, data: NewData, *, every: float | None = None, **reading: Any) -> np.ndarray:
        """The name of the most probable class for each trial.

        Parameters
        ----------
        data, every, **reading
            As for `predict_proba`.

        Returns
        -------
        ndarray of str of shape (n_trials,)
            Names from `class_names`.
        """
        return np.asarray(self.class_names)[self.predict_proba(data, every=every, **reading).argmax(axis=1)]

    def prepare(self, data: NewData, *, every: float | None = None, **reading: Any) -> Trials:
        """The trials that `predict_proba` decodes: cleaned, resampled and cut as in training.

        Parameters
        ----------
        data, every, **reading
            As for `predict_proba`.

        Returns
        -------
        Trials
            Their `table` says which trial each row of the probabilities belongs to.
        """
        intake, reading = self.intake.for_data(data, every, reading, self.classifier.is_portable)
        return intake.trials(data, every, **reading)

    def stream(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        every: float = 0.1,
        tmax: float | None = None,
        subject: str = "1",
        session: str = "1",
    ) -> Stream:
        """Begin to decode a signal that is still arriving.

        Parameters
        ----------
        sfreq : float
            Its sampling rate in Hz.
        ch_names : list of str
            Its channels, in the order in which they will be pushed.
        every : float, default=0.1
            The seconds from one decision to the next.
        tmax : float, optional
            For the pretrained decoder, the length of its window: from 2 s up to the default of 4 s.
        subject, session : str, default="1"
            Whose training trials online alignment starts from, if the decoder knows those names.

        Returns
        -------
        Stream
            Its `push` takes `(n_channels, n_samples)` microvolts, and returns the decisions that they
            complete, with their `times` and `probabilities`. It leaves this decoder's state as it is.
        """
        intake = self.intake
        check_streamable(self, intake, self.about.get("command", ""))
        if caution := self.about.get("caution"):
            log.warning("%s", caution)
        ch_names = intake.placed(ch_names)
        if self.classifier.is_portable:
            intake = intake.narrowed(ch_names, intake.tmin, intake.tmax if tmax is None else tmax)
        elif tmax is not None:
            raise InputError(f"This decoder's window is fixed, at {intake.tmin:g} to {intake.tmax:g} s.")
        return Stream(self, intake, sfreq, ch_names, every, (str(subject), str(session)))

    def reset(self) -> None:
        """Start a new session: online alignment forgets the trials that it has seen."""
        self.alignment.reset()

    @property
    def intake(self) -> Intake:
        if self._intake is None:
            raise InputError("This decoder is not fitted. Call fit, or load a saved one.")
        return self._intake

    @intake.setter
    def intake(self, intake: Intake) -> None:
        self._intake = intake

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(self.intake.class_names)

    @property
    def ch_names(self) -> tuple[str, ...]:
        return tuple(self.intake.ch_names)

    def save(self, folder: str | Path) -> None:
        """Write the fitted decoder as JSON, safetensors and skops files. Nothing is pickled.

        Parameters
        ----------
        folder : str or Path
            A new or empty folder, or that of a decoder to replace. Other files in it are kept.
        """
        steps = {name: getattr(self, name) for name in PARTS} | {"classifier": self.classifier.to_store()}
        if self.spatial is None:  # a subclass that was written before this argument does not take it
            del steps["spatial"]
        content = {"about": self.about, "intake": self.intake, "steps": steps}
        storage.save(content | {"trained_on": asdict(self._provenance)}, Path(folder))

    @classmethod
    def load(cls, folder: str | Path, *, trusted: Iterable[type] = ()) -> Decoder:
        """Open a saved decoder. This runs no code from its files.

        Parameters
        ----------
        folder : str or Path
            The decoder's folder, or that of a run with `refit=true`. "pretrained" is the decoder that comes
            with wavemi, unless there is a folder of that name.
        trusted : list of type, optional
            Your own classes that the decoder may be built from.

        Returns
        -------
        Decoder
            The fitted decoder. Online alignment starts afresh.
        """
        folder = Path(folder).expanduser()
        if folder == Path("pretrained") and not folder.is_dir():
            folder = Path(__file__).with_name("pretrained")
        folder = folder / "decoder" if (folder / "decoder").is_dir() else folder
        with storage.reading(folder):
            content = storage.load(folder, trusted)
            decoder = cls(**content["steps"])
            decoder.about, decoder.intake = content["about"], content["intake"]
            decoder._provenance = Provenance(**content.get("trained_on", {}))
            decoder._try_out()
        return decoder

    def _try_out(self) -> None:
        """Decode one trial of noise, so that parts which do not fit together show on loading."""
        intake = self.intake
        shape = (1, len(intake.ch_names), round((intake.tmax - intake.tmin) * intake.sfreq))
        noise = np.random.default_rng(0).standard_normal(shape)
        trial = Trials.from_arrays(noise, sfreq=intake.sfreq, ch_names=intake.ch_names)
        if predict_samples(self, pipeline_of(self).samples(trial))[1].shape[1] != len(self.class_names):
            raise ValueError("the class names do not match the model")
        self.reset()
