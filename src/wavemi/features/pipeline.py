"""The one way from trials to a classifier's inputs."""

from wavemi.data.trials import Trials
from wavemi.features.samples import Samples


class Step:
    """One stage of a `Pipeline`."""

    learns = True
    """Whether it must be fitted, so that what it gives differs from fold to fold."""

    def fit(self, samples: Samples) -> None:
        """Learn from the training samples, and keep that in attributes that end in `_`."""

    def apply(self, samples: Samples) -> Samples:
        """The samples after this step."""
        raise NotImplementedError

    def apply_to_training(self, samples: Samples) -> Samples:
        """As `apply`, for the samples that it was fitted on."""
        return self.apply(samples)

    def numbered(self, samples: Samples) -> Samples:
        """Stand-ins for what `apply` will give, from which the next step can count its samples a trial."""
        return samples


class Pipeline:
    """Steps in order. Those before the first that learns run once, and all folds share what they give."""

    def __init__(self, *steps: Step) -> None:
        n_shared = next((n for n, step in enumerate(steps) if step.learns), len(steps))
        self.steps, self.shared, self.per_fold = steps, steps[:n_shared], steps[n_shared:]

    def samples(self, trials: Trials) -> Samples:
        """The trials after the shared steps. The other methods take these samples, or a choice of them."""
        samples = Samples.of(trials)
        for step in self.shared:
            samples = step.apply(samples)
        return samples

    def numbered(self, samples: Samples) -> Samples:
        """As many samples as the classifier will get, so that a protocol can deal them to folds."""
        stand_ins = samples
        for step in self.per_fold:
            stand_ins = step.numbered(stand_ins)
        return samples.split(stand_ins.per_trial, stand_ins.seconds)

    def fit(self, train: Samples) -> Samples:
        """Fit each step, and return the classifier's training inputs."""
        for step in self.per_fold:
            step.fit(train)
            train = step.apply_to_training(train)
        return train

    def training_inputs(self, train: Samples) -> Samples:
        """What `fit` returned."""
        for step in self.per_fold:
            train = step.apply_to_training(train)
        return train

    def inputs(self, samples: Samples) -> Samples:
        """The classifier's inputs for samples that were not trained on."""
        if len(samples):
            for step in self.per_fold:
                samples = step.apply(samples)
        return samples
