"""A network that works on a new person at once, and better after a few of their trials."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from wavemi.errors import InputError, check_choice
from wavemi.models.contract import Network
from wavemi.models.template import MIRRORED, N_SITES, check_montage, projection
from wavemi.models.votes import balanced_mean, held_out_logits, supported_votes
from wavemi.models.wavelet_net import CHUNK, POWER_FLOOR, MorletBands, WaveletNet, power_of

FREQUENCIES = (9.0, 10.5, 12.0, 13.5, 17.0, 21.0, 26.0)  # Hz
BAND_WEIGHTS = (0.5, 1.0, 1.5, 1.5, 1.0, 1.0, 0.5)  # in the choice of the shared spatial filters
N_CYCLES = 6.0
N_FILTERS = 2  # a class; more did worse on new people
ONSET, FADING = 0.4, 2.0  # s: when the rhythm starts to weaken, and in how long its weight falls to 1 / e
LARGEST_LOGIT = 1.0  # the standard deviation over the training trials, which flatter the filters
N_STRETCHES, STRETCH = 8, 0.5  # training changes the head's weights for each stretch of so many seconds
HEAD_PACE = 4.0  # how fast; a few hundred trials leave them near their start

_OTHER_SIDE = {"left_hand": "right_hand", "right_hand": "left_hand"}


class SharedPatterns(nn.Module):
    """What people have in common: for each class, the places on the scalp whose rhythms weaken.

    The filters are defined on a template of electrodes, and the weights over time in seconds. So the state
    fits any montage, rate and window.
    """

    filters: Tensor
    centre: Tensor
    start_head: Tensor
    to_template: Tensor
    time_weights: Tensor
    stretches: Tensor
    twins: Tensor

    def __init__(
        self, n_times: int, sfreq: float, ch_names: Sequence[str], class_names: Sequence[str]
    ) -> None:
        super().__init__()
        self.wavelets = MorletBands(n_times, sfreq, torch.tensor(FREQUENCIES), N_CYCLES).requires_grad_(False)
        shape = (len(class_names), len(FREQUENCIES), N_FILTERS)
        self.register_buffer("filters", torch.randn(len(class_names), N_FILTERS, N_SITES) / N_SITES**0.5)
        self.register_buffer("centre", torch.zeros(shape))
        self.register_buffer("start_head", torch.zeros(shape))
        self.head_change = nn.Parameter(torch.zeros(*shape, N_STRETCHES))

        times = torch.arange(self.wavelets.n_steps) * self.wavelets.n_fft / self.wavelets.n_bins / sfreq
        weights = (times > min(ONSET, float(times[-1]) / 2)) * torch.exp(-times / FADING)
        self.register_buffer("time_weights", weights / weights.sum(), persistent=False)
        stretches = F.one_hot((times / STRETCH).long().clamp(max=N_STRETCHES - 1), N_STRETCHES)
        self.register_buffer("stretches", stretches.T / len(times), persistent=False)
        self.register_buffer("to_template", torch.tensor(projection(ch_names)).float(), persistent=False)
        # One hand is the other's mirror image. Other classes may have a side too, so they have no twin.
        has_both = set(_OTHER_SIDE) <= set(class_names)
        twins = [_OTHER_SIDE.get(name, name) if has_both else name for name in class_names]
        self.register_buffer("twins", torch.tensor([*map(list(class_names).index, twins)]), persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        head = self.start_head[..., None] * self.time_weights + HEAD_PACE * self.head_change @ self.stretches
        return ((self._shares(x) - self.centre[..., None]) * self._symmetric(head)).sum((2, 3, 4))

    @torch.no_grad()
    def initialise(self, x: Tensor, y: Tensor) -> None:
        members = F.one_hot(y, len(self.filters)).T.to(x)
        means = members / members.sum(1, keepdim=True).clamp(min=1)  # (class, trial)
        covariances = torch.cat([self._covariances(chunk) for chunk in x.split(CHUNK)])
        contrasts = torch.einsum("ct,tij->cij", means - means.mean(0), covariances)
        for own, twin in enumerate(self.twins.tolist()):
            contrast = contrasts[own] + (contrasts[twin][MIRRORED][:, MIRRORED] if twin != own else 0)
            values, vectors = (part[..., :N_FILTERS] for part in torch.linalg.eigh(contrast))
            found = vectors.T * (values < 1e-3 * values[0].clamp(max=0))[:, None]  # few channels have few
            self.filters[own] = self.filters[twin][:, MIRRORED] if twin < own else found

        shares = torch.cat([self._shares(chunk) @ self.time_weights for chunk in x.split(CHUNK)])
        self.centre.copy_(self._symmetric(shares.mean(0)))
        self.start_head.copy_(self._symmetric(torch.einsum("ct,tcbk->cbk", means, shares - shares.mean(0))))
        self.head_change.zero_()
        logits = ((shares - self.centre) * self.start_head).sum((2, 3))
        gains = torch.linspace(0.05, LARGEST_LOGIT, 20).to(x) / logits.std().clamp(min=1e-12)
        self.start_head.mul_(min(gains, key=lambda gain: float(F.cross_entropy(gain * logits, y))))

    @torch.no_grad()
    def spread(self) -> None:
        """Favour the mu band in the head, and deal half its weight evenly over all stretches but the first.

        PhysioNet's people differ most just after the cue, and those of other labs later.
        """
        self.start_head.mul_(self.start_head.new_tensor(BAND_WEIGHTS)[:, None] / 2)
        self.head_change[..., 1:] = self.start_head[..., None] / HEAD_PACE

    def _symmetric(self, by_class: Tensor) -> Tensor:
        return (by_class + by_class.index_select(0, self.twins)) / 2

    def _shares(self, x: Tensor) -> Tensor:
        """`(batch, n_classes, n_bands, n_filters, n_steps)`: each filter's share of its band's power."""
        filters = self.to_template @ self.filters.flatten(0, 1).T
        channels = torch.eye(x.shape[1], dtype=x.dtype, device=x.device)
        power = power_of(self.wavelets(x, torch.cat([filters, channels], dim=1)))
        own, overall = power.split([filters.shape[1], x.shape[1]], dim=2)
        level = own.mean(2, keepdim=True) + overall.mean(2, keepdim=True)
        return (own / level.clamp(min=1e-12)).unflatten(2, (-1, N_FILTERS)).transpose(1, 2)

    def _covariances(self, x: Tensor) -> Tensor:
        """`(batch, n_sites, n_sites)` on the template. Each instant counts alike, however strong it is."""
        z = self.wavelets(x, self.to_template)
        level = power_of(z).mean(2, keepdim=True)
        weights = self.time_weights / (level + POWER_FLOOR * level.mean(3, keepdim=True)).clamp(min=1e-12)
        parts = torch.view_as_real(z * weights.sqrt()).flatten(-2)
        return torch.einsum("nbij,b->nij", parts @ parts.mT, x.new_tensor(BAND_WEIGHTS))


class WaveletTransfer(Network):
    """Wavelet patterns that people share, joined by a `WaveletNet` once there are trials of the person.

    The shared part learns from many people, and treats the left hand as the mirror image of the right. Its
    weights fit any montage with C3 and C4, any rate and any window. The personal part learns from one person
    alone, and the two parts' logits are weighed and added. The inputs must be aligned.

    Parameters
    ----------
    input_shape : (int, int)
        `(n_channels, n_times)`.
    n_classes : int
        The number of classes, and so of logits.
    sfreq : float
        The sampling rate in Hz.
    ch_names, class_names : list of str
        The electrodes and the classes, in order.
    one_person : bool, default=False
        Whether the training trials are all of one person. Only then is there a personal part.
    version : {1, 2}, default=1
        2 is the better design, and that of `experiment=wavelet_transfer`. Its shared part gives more weight
        to late times and to the mu band. When it is tuned, each part counts as far as the training trials
        support it. In version 1, the two parts always count alike.

    Examples
    --------
    >>> hands = ["left_hand", "right_hand"]
    >>> many = WaveletTransfer((3, 320), 2, sfreq=80, ch_names=["C3", "Cz", "C4"], class_names=hands)
    >>> few = WaveletTransfer((2, 500), 2, sfreq=250, ch_names=["C4", "C3"], class_names=hands)
    >>> few.inherit(many)
    >>> few(torch.rand(8, 2, 500)).shape
    torch.Size([8, 2])
    """

    adaptable: ClassVar[bool] = True
    """It has `inherit`, and without a personal part it can be built again for any recording."""

    version = 1  # as for a network that an earlier release pickled
    votes: Tensor
    lean: Tensor

    def __init__(
        self,
        input_shape: tuple[int, int],
        n_classes: int,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        class_names: Sequence[str],
        one_person: bool = False,
        version: int = 1,
    ) -> None:
        super().__init__()
        if len(input_shape) != 2 or input_shape[0] != len(ch_names):
            raise InputError(
                f"WaveletTransfer takes signals (n_channels, n_times), not {tuple(input_shape)}. "
                "Use it without a transform or features."
            )
        check_montage(ch_names)
        if sfreq < 2 * FREQUENCIES[-1]:
            raise InputError(
                f"WaveletTransfer needs {2 * FREQUENCIES[-1]:g} Hz or more. Raise preprocess.resample."
            )
        check_choice("version", version, (1, 2))
        self.class_names, self.version = list(class_names), version
        self._layout = (tuple(input_shape), round(sfreq, 6), list(ch_names), self.class_names)
        self.shared = SharedPatterns(input_shape[1], sfreq, ch_names, class_names)
        self.personal = WaveletNet(input_shape, n_classes, sfreq=sfreq) if one_person else None
        self._has_inherited_personal = False
        if one_person:
            self.shared.requires_grad_(False)
        if one_person and version > 1:
            self.register_buffer("votes", torch.ones(2))
            self.register_buffer("lean", torch.zeros(n_classes))

    def forward(self, x: Tensor) -> Tensor:
        """`(batch, n_channels, n_times)` -> logits `(batch, n_classes)`."""
        if self.personal is None:
            return self.shared(x)
        if self.training:  # alone, so that its errors stay unlike those of the shared part
            return self.personal(x)
        if self.version == 1:
            return self.shared(x) + self.personal(x)
        return self.votes[0] * (self.shared(x) - self.lean) + self.votes[1] * self.personal(x)

    def initialise(self, x: Tensor, y: Tensor) -> None:
        """Start from training trials `(n_trials, n_channels, n_times)` and class indices `(n_trials,)`."""
        self.shared.initialise(x, y)
        if self.version > 1:
            self.shared.spread()
        if self.personal is not None:
            self.personal.initialise(x, y)

    @torch.no_grad()
    def inherit(self, other: "WaveletTransfer") -> None:
        """Take over what `other` has learned about the classes that both have."""
        kept = [name for name in self.class_names if name in other.class_names]
        for name in ("filters", "centre", "start_head", "head_change"):
            mine, theirs = getattr(self.shared, name), getattr(other.shared, name)
            for label in kept:
                mine[self.class_names.index(label)] = theirs[other.class_names.index(label)].to(mine)
        if self.personal is not None and other.personal is not None and self._layout == other._layout:
            self.personal.load_state_dict(other.personal.state_dict())
            self._has_inherited_personal = True

    @torch.no_grad()
    def after_inheriting(self, x: Tensor, y: Tensor) -> None:
        """Weigh the two parts by what each says of training trials that it has not learned from."""
        if self.version == 1 or self.personal is None:
            return
        shared = torch.cat([self.shared(chunk) for chunk in x.split(CHUNK)])
        personal = held_out_logits(self.personal, x, y, is_fitted=self._has_inherited_personal)
        self.lean.copy_(balanced_mean(shared, y))
        self.votes.copy_(supported_votes(shared - self.lean, personal - balanced_mean(personal, y), y))

    def explain(self, x: Tensor) -> dict[str, np.ndarray]:
        """What the report shows of the personal part, given training trials `x`."""
        return {} if self.personal is None else self.personal.explain(x)
