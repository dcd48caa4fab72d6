"""The colour density spectral array: Welch's spectrum of each epoch, built up second by second."""

import numpy as np

from dsp.arrays import SFREQ, Floats, Mask, Samples
from dsp.kernel import kernel

CDSA_HZ = tuple(range(1, 31))
"""The centres of the bins."""


def _basis() -> Floats:
    """Rows of cosines, then sines, that also remove the mean, taper and scale to a density."""
    taper = np.hanning(SFREQ + 1)[:-1]
    phases = 2 * np.pi * np.outer(CDSA_HZ, np.arange(SFREQ)) / SFREQ
    rows = np.vstack([np.cos(phases), np.sin(phases)]) * taper
    return (rows - rows.mean(axis=1, keepdims=True)) * np.sqrt(2 / (SFREQ * taper @ taper))


_BASIS = _basis()


class Spectrum:
    """Mean power density over one-second Hann segments that overlap by half."""

    def __init__(self, n_channels: int) -> None:
        self._power = np.zeros((len(CDSA_HZ), n_channels))
        self._segments = np.zeros(n_channels)
        self._usable_s = np.zeros(n_channels)
        self._last: tuple[Samples, Mask] | None = None

    def push(self, wide_uv: Samples, usable: Mask) -> None:
        """Take one second."""
        if usable.any():
            _add(_BASIS @ wide_uv, usable, self._power, self._segments)
            self._usable_s += usable
            if self._last:
                last_uv, was_usable = self._last
                between = np.concatenate([last_uv[SFREQ // 2 :], wide_uv[: SFREQ // 2]])
                _add(_BASIS @ between, usable & was_usable, self._power, self._segments)
        self._last = wide_uv, usable

    def take(self, min_usable_s: int) -> Floats:
        """Return µV²/Hz, shaped (channels, bins), of the seconds since the last call."""
        density = self._power / np.where(self._usable_s >= min_usable_s, self._segments, np.nan)
        self._power[:] = self._segments[:] = self._usable_s[:] = 0
        self._last = None
        return density.T.copy()


@kernel("void(f8[:, ::1], b1[::1], f8[:, ::1], f8[::1])")
def _add(parts: Floats, usable: Mask, power: Floats, segments: Floats) -> None:
    n_bins = len(power)
    for c in np.flatnonzero(usable):
        segments[c] += 1
        for k in range(n_bins):
            power[k, c] += parts[k, c] ** 2 + parts[n_bins + k, c] ** 2
