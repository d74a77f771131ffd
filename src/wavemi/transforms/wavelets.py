"""Discrete wavelets by name: those of PyWavelets, and the Fejér-Korovkin filters that it lacks."""

from difflib import get_close_matches

import numpy as np
import pywt

from wavemi.errors import InputError
from wavemi.transforms import checks
from wavemi.transforms.base import Transform

FEJER_KOROVKIN = {f"fk{length}": length for length in (4, 6, 8, 14, 18, 22)}


class DiscreteTransform(Transform):
    """A transform that halves the spectrum `level` times with the filters of a discrete wavelet."""

    output = "coefficients"

    def __init__(
        self, wavelet: str, level: int, sfreq: float | None, method: str, *, orthogonal: bool
    ) -> None:
        super().__init__(method)
        self._filters = discrete_wavelet(wavelet, orthogonal=orthogonal)
        self.wavelet = wavelet
        self.level = checks.count("level", level, most=12)
        self.sfreq = None if sfreq is None else checks.positive("sfreq", sfreq)

    def _nyquist(self) -> float:
        if self.sfreq is None:
            raise InputError(
                f"Frequencies in Hz need the sampling rate: pass sfreq to {type(self).__name__}."
            )
        return self.sfreq / 2


def discrete_wavelet(name: str, *, orthogonal: bool = False) -> np.ndarray:
    """The rows `dec_lo, dec_hi, rec_lo, rec_hi` of a wavelet, as PyWavelets defines them: `(4, length)`."""
    known = [*pywt.wavelist(kind="discrete"), *FEJER_KOROVKIN]
    valid = [n for n in known if not orthogonal or n in FEJER_KOROVKIN or pywt.Wavelet(n).orthogonal]
    if name not in valid:
        if name in known:
            problem = f"This transform needs an orthogonal wavelet, which {name!r} is not."
        else:
            close = get_close_matches(str(name), valid, n=1)
            problem = f"Unknown wavelet {name!r}." + (f" Did you mean {close[0]!r}?" if close else "")
        raise InputError(f"{problem} Choose from: {_families(valid)}.")
    if name in FEJER_KOROVKIN:
        return np.array(pywt.orthogonal_filter_bank(fejer_korovkin(FEJER_KOROVKIN[name])))
    return np.array(pywt.Wavelet(name).filter_bank)


def fejer_korovkin(length: int) -> np.ndarray:
    """The scaling filter of Nielsen (2001), Journal of Approximation Theory 108, 36-52."""
    n = 3 if length == 4 else length
    a, lags = np.pi / (n + 2), np.arange(1, length, 2)
    kernel = (n - lags + 3) * np.sin((lags + 1) * a) - (n - lags + 1) * np.sin((lags - 1) * a)
    odd = (-1) ** (lags // 2) * kernel / lags
    autocorrelation: np.ndarray = np.zeros(2 * length - 1)
    autocorrelation[length - 1] = 1
    autocorrelation[length - 1 + lags] = autocorrelation[length - 1 - lags] = odd / (2 * odd.sum())
    # A root finder would split the multiple root at -1 (double, and fourfold in fk8), so it is divided out.
    n_zeros = 0
    while abs(np.polyval(autocorrelation, -1)) < 1e-10:
        autocorrelation, n_zeros = np.polydiv(autocorrelation, [1, 2, 1])[0], n_zeros + 1
    roots = np.roots(autocorrelation)
    scaling = np.poly([*[-1] * n_zeros, *roots[np.abs(roots) < 1]]).real
    return scaling * np.sqrt(2) / scaling.sum()


def _families(names: list[str]) -> str:
    """Over a hundred names in one line, such as "db1 to db38, haar"."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(name.rstrip("0123456789."), []).append(name)
    return ", ".join(f"{f[0]} to {f[-1]}" if len(f) > 6 else ", ".join(f) for f in families.values())
