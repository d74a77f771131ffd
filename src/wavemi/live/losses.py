"""Tell lost samples from late ones.

Many drivers stamp samples as they arrive, in bursts, so a long step between two stamps proves nothing.
The count does: after a late burst it catches up with the clock, and after a loss it never does.
"""

import numpy as np

_LOSS = 0.2  # s by which the count must stay behind the clock; wireless amplifiers jitter by less
_PATIENCE = 1.0  # s that late samples wait for the count to catch up
_JUMP = 3.0  # s; no burst is that long
_MEMORY = 2.5  # s of samples that show how late they usually are; over longer times the clocks drift apart


class Losses:
    """Holds late samples back until it is known whether others were lost before them."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self._held: tuple[np.ndarray, np.ndarray] | None = None
        self._recent = np.empty(0)  # the stamps of the last samples that were passed on

    def judge(self, numbers: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The `(n_channels, n)` numbers and `(n,)` stamps to pass on, and the indices after a loss."""
        if self._held is not None:
            numbers, stamps = np.hstack([self._held[0], numbers]), np.concatenate([self._held[1], stamps])
        done, gaps = 0, []
        while done < len(stamps):
            n_sound, is_loss = self._sound(stamps[done:])
            self._recent = np.r_[self._recent, stamps[done : done + n_sound]][-round(_MEMORY * self.sfreq) :]
            done += n_sound
            if is_loss:
                # The samples may be missing before this burst or within it, so the next one is marked too.
                steps = np.diff(stamps[done : done + round(_JUMP * self.sfreq)], prepend=np.inf)
                bursts = np.flatnonzero(steps > _LOSS)[:1]
                gaps += [done, *(done + bursts[stamps[done + bursts - 1] - stamps[done] < _LOSS])]
                self._recent = np.empty(0)
            elif not n_sound:
                break
        self._held = (numbers[:, done:], stamps[done:]) if done < len(stamps) else None
        return numbers[:, :done], stamps[:done], np.array(gaps, dtype=int)

    def _sound(self, stamps: np.ndarray) -> tuple[int, bool]:
        """How many of the next samples surely follow the recent ones, and whether a loss comes first."""
        n_recent = len(self._recent)
        if not n_recent:
            return 1, False
        joined = np.r_[self._recent, stamps[: round(2 * _JUMP * self.sfreq)]]
        steps = np.diff(joined[n_recent - 1 :]) - 1 / self.sfreq
        is_long = (steps > _LOSS) | (steps < -_JUMP)
        if not is_long[0]:  # a stream that is evenly slow has no place at which to mark a loss
            return int(is_long.argmax()) or len(steps), False
        lateness, jumps = joined - np.arange(len(joined)) / self.sfreq, np.flatnonzero(abs(steps) > _JUMP)
        end = jumps[0] if len(jumps) else len(joined) - n_recent
        usual = np.minimum.accumulate(lateness)[n_recent - 1 : n_recent + end - 1]
        on_time = np.flatnonzero(lateness[n_recent : n_recent + end] <= usual + _LOSS)
        if len(on_time):
            return int(on_time[0]) + 1, False
        return 0, bool(len(jumps) or joined[-1] - stamps[0] > _PATIENCE)
