"""Tell a model that failed to train from one that found nothing to learn, and say what to change."""

import math
from collections.abc import Iterable

ENOUGH = 10
"""Fewer trials than this may all get the same answer by luck."""

_EXPLODED, _UNTRAINED = 10.0, 0.95  # multiples of the loss of guessing


def has_diverged(losses: Iterable[float], n_classes: int) -> bool:
    """Whether some loss exploded, and the last is no better than guessing."""
    shares = [math.inf if math.isnan(loss) else loss / math.log(n_classes) for loss in losses]
    return bool(shares) and max(shares) > _EXPLODED and shares[-1] > _UNTRAINED


def divergence(where: str, lr: float) -> str:
    return (
        f"The training diverged{where}: its loss exploded and did not recover, so the score may be far "
        f"too low. Lower trainer.lr, which reached {lr:.3g}."
    )


def one_answer(where: str, lr: float | None) -> str:
    """`lr` is None for a model that is no network."""
    advice = "Check the settings of the model, such as an SVM's model.C."
    if lr is not None:
        advice = f"Lower trainer.lr, which reached {lr:.3g}, or raise trainer.max_epochs."
    return f"The model gave one answer to every trial{where}, so it tells no classes apart. {advice}"
