"""The last three seconds of every channel, smoothed and split into bands with no phase shift.

Spikes are sought in the middle second, so each is seen with what came before and after it.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import SFREQ, Floats, Mask, Samples
from dsp.frontend.ring import make_room
from dsp.kernel import kernel
from dsp.spikes.loops import Traces
from dsp.spikes.settings import SpikeSettings
from dsp.tabled import tabled

LENGTH = 3 * SFREQ
DELAY = 16
"""Of the smoothing filter, in samples."""

RATE = SFREQ // 2
"""Samples a second of the bands, whose columns are called steps."""

MARGIN = RATE // 2
"""Steps of context on each side of the middle second."""

STEPS = RATE + 2 * MARGIN
FIRST_SAMPLE = SFREQ + DELAY - 2 * MARGIN
"""The column of `Window.smooth` at which step 0 stands."""

_BAND_TAPS = 49
_ALL_STEPS = (LENGTH - FIRST_SAMPLE) // 2 - _BAND_TAPS // 2
_LEAK = 1 - 1 / SFREQ  # a time constant of 1 s takes out the electrodes' offsets


class Window:
    """Holds the signal around the second that is being searched."""

    def __init__(self, weights: Floats, settings: SpikeSettings) -> None:
        n_channels = len(weights)
        # Each channel is one input, or the sum of two with their signs.
        self._terms = np.argsort(weights == 0, axis=1, kind="stable")[:, :2].copy()
        self._signs = np.take_along_axis(weights, self._terms, axis=1).astype(np.float64)
        self._low_pass = _low_pass(*settings.low_pass_hz).astype(np.float32)
        self._band_passes = _band_passes(settings.band_edges_hz).astype(np.float32)
        self._previous = np.zeros(n_channels)
        self._usable_s = np.zeros(n_channels, np.int64)
        self._rough = np.zeros((n_channels, SFREQ + 2 * DELAY), np.float32)
        self.smooth = np.zeros((n_channels, LENGTH), np.float32)
        self.bands = np.zeros((len(self._band_passes), n_channels, _ALL_STEPS), np.float32)
        self.active = np.zeros(n_channels, np.bool_)
        """The channels that were usable in all three seconds."""
        self.templates = np.array([self._template(ms) for ms in settings.template_widths_ms])
        """Shaped (widths, bands): the height in each band of a Gaussian spike of height 1."""

    def push(self, inputs_uv: Samples, usable: Mask) -> None:
        """Move on by one second. Unusable channels read as zero."""
        self._usable_s = (self._usable_s + 1) * usable
        self.active = self._usable_s >= 3
        _derive(inputs_uv, self._terms, self._signs, self._usable_s, self._previous, self._rough)
        _filter(self._rough, self._low_pass, self._band_passes, self.smooth, self.bands)

    def _template(self, width_ms: float) -> Traces:
        time_ms = (np.arange(_BAND_TAPS) - _BAND_TAPS // 2) * 1000 / RATE
        return (self._band_passes @ 0.5 ** (2 * time_ms / width_ms) ** 2).astype(np.float32)


@tabled
def _low_pass(pass_hz: float, stop_hz: float) -> Floats:
    from scipy import signal

    edges = [0, pass_hz, stop_hz, SFREQ / 2]
    taps = signal.firls(2 * DELAY + 1, edges, [1, 1, 0, 0], weight=[1, 30], fs=SFREQ)
    return taps / taps.sum()


@tabled
def _band_passes(edges_hz: tuple[float, ...]) -> Floats:
    from scipy import signal

    bands = np.column_stack([edges_hz[:-1], edges_hz[1:]])
    taps = np.array([signal.firwin(_BAND_TAPS, band, pass_zero=False, fs=RATE) for band in bands])
    return taps - taps.mean(axis=1, keepdims=True)


@kernel("void(f4[::1], f4[::1], f4[::1])", fast=True)
def _convolve(trace: Traces, taps: Traces, result: Traces) -> None:
    """Apply a symmetric filter of odd length."""
    half = len(taps) // 2
    middle = trace[half:]
    for index in range(len(result)):
        result[index] = taps[half] * middle[index]
    for lag in range(half):
        tap, early, late = taps[lag], trace[lag:], trace[2 * half - lag :]
        for index in range(len(result)):
            result[index] += tap * (early[index] + late[index])


@kernel("void(f8[:, ::1], i8[:, ::1], f8[:, ::1], i8[::1], f8[::1], f4[:, ::1])", fast=True)
def _derive(
    inputs_uv: Samples,
    terms: NDArray[np.int64],
    signs: Floats,
    usable_s: NDArray[np.int64],
    previous: Floats,
    rough: Traces,
) -> None:
    for channel in range(len(rough)):
        level, last = float(rough[channel, -1]), previous[channel]
        new = make_room(rough[channel], SFREQ)
        first, sign = terms[channel, 0], signs[channel, 0]
        second, other_sign = first, 0.0
        if terms.shape[1] > 1 and signs[channel, 1] != 0:
            second, other_sign = terms[channel, 1], signs[channel, 1]
        for index in range(SFREQ):
            value = sign * inputs_uv[index, first] + other_sign * inputs_uv[index, second]
            if usable_s[channel] == 1 and index == 0:
                last = value
            level = _LEAK * level + (value - last) if usable_s[channel] else 0.0
            new[index], last = level, value
        previous[channel] = last


@kernel("void(f4[:, ::1], f4[::1], f4[:, ::1], f4[:, ::1], f4[:, :, ::1])")
def _filter(
    rough: Traces, low_pass: Traces, band_passes: Traces, smooth: Traces, bands: Traces
) -> None:
    halved = np.empty(RATE + _BAND_TAPS - 1, np.float32)
    for channel in range(len(rough)):
        _convolve(rough[channel], low_pass, make_room(smooth[channel], SFREQ))
        for step in range(len(halved)):
            halved[step] = smooth[channel, LENGTH - 2 * (len(halved) - step)]
        for band in range(len(bands)):
            _convolve(halved, band_passes[band], make_room(bands[band, channel], RATE))
