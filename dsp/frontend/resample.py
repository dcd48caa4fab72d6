"""Streaming resampling by any ratio.

Libraries that resample by FFT hand samples on in blocks of a tenth of a second or more and spread
one NaN over the whole block. This one waits for eight samples at the slower of the two rates.
"""

import math

import numpy as np

from dsp.arrays import Floats, Samples
from dsp.kernel import kernel

_ZERO_CROSSINGS = 8
_KAISER_BETA = 6.0  # flat to 0.38 of the slower rate, and 60 dB down from 0.62 of it
_PHASES = 1024  # per sample at the slower rate


class Resampler:
    """Windowed-sinc interpolation with no shift: output k stands at time k / `sfreq_out`."""

    def __init__(self, n_channels: int, sfreq_in: float, sfreq_out: float) -> None:
        self._step = sfreq_in / sfreq_out
        stretch = max(self._step, 1.0)
        self._reach = 0 if self._step == 1 else math.ceil(_ZERO_CROSSINGS * stretch)
        self._taps = _design(self._reach, stretch) if self._reach else np.empty((0, 0))
        self._history = np.full((2 * self._reach, n_channels), np.nan)
        self._n_in = 0
        self._n_out = 0

    def push(self, samples: Samples) -> Samples:
        """Return the output samples that these complete."""
        if not self._reach:
            return samples
        window = np.ascontiguousarray(np.concatenate([self._history, samples]))
        first = self._n_in - len(self._history)
        self._n_in += len(samples)
        self._history = window[-len(self._history) :]
        resampled = _interpolate(window, first, self._taps, self._step, self._n_out)
        self._n_out += len(resampled)
        return resampled

    def inputs_for(self, n_outputs: int) -> int:
        """Return how many more input samples will complete this many more outputs."""
        if not self._reach:
            return n_outputs
        return int((self._n_out + n_outputs - 1) * self._step) + self._reach + 1 - self._n_in

    def flush(self) -> Samples:
        """Return the last samples of a signal that has ended."""
        return self.push(np.full((self._reach, self._history.shape[1]), np.nan))


def _design(reach: int, stretch: float) -> Floats:
    """A row of taps for each fraction of an input sample. Each sums to 1, so offsets pass whole."""
    fractions = np.linspace(0, 1, math.ceil(_PHASES / stretch) + 1)
    distance = np.arange(1 - reach, reach + 1) - fractions[:, None]
    taps = np.sinc(distance / stretch) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
    return taps / taps.sum(axis=1, keepdims=True)


@kernel("f8[:, ::1](f8[:, ::1], i8, f8[:, ::1], f8, i8)")
def _interpolate(window: Samples, first: int, taps: Floats, step: float, start: int) -> Samples:
    reach, n_channels = taps.shape[1] // 2, window.shape[1]
    stop = start
    while int(stop * step) + reach < first + len(window):
        stop += 1
    resampled = np.zeros((stop - start, n_channels))
    for row in range(stop - start):
        position = (start + row) * step
        centre = int(position) - first
        phase = int((position - int(position)) * (len(taps) - 1) + 0.5)
        for tap in range(2 * reach):
            weight, source = taps[phase, tap], centre + 1 - reach + tap
            for channel in range(n_channels):
                resampled[row, channel] += weight * window[source, channel]
        for channel in range(n_channels):
            if np.isnan(resampled[row, channel]) and not np.isnan(window[centre, channel]):
                # Beside a gap: let the nearest sample stand in, so that the gap does not grow.
                total = 0.0
                for tap in range(2 * reach):
                    value = window[centre + 1 - reach + tap, channel]
                    total += taps[phase, tap] * (
                        window[centre, channel] if np.isnan(value) else value
                    )
                resampled[row, channel] = total
    return resampled
