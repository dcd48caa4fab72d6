"""Seconds of EEG to the rows of numbers that the network reads, in training as at the bedside."""

import numpy as np

from dsp.arrays import SFREQ, Floats, Mask
from dsp.frontend.ring import make_room
from dsp.kernel import kernel
from dsp.seizure.rhythm import N_RHYTHM, empty_memory, rhythm_features
from dsp.seizure.spatial import N_SPATIAL, Layout, spatial_features
from dsp.seizure.waveform import N_WAVEFORM, RATE, WINDOW, Singles, waveform_features
from dsp.tabled import tabled

N_FEATURES = N_WAVEFORM + N_RHYTHM + N_SPATIAL

DECIMATION = SFREQ // RATE


@tabled
def _low_pass(order: int, hz: float) -> Floats:
    from scipy import signal

    return signal.butter(order, hz, fs=SFREQ, output="sos")


ANTI_ALIAS = _low_pass(6, 26)


class Features:
    """Keeps the last four seconds. The time before the start and unusable seconds are zero."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._window = np.zeros((len(layout.mirror), WINDOW), np.float32)
        self._memory = empty_memory(len(layout.mirror))

    def push(self, second_uv: Singles, usable: Mask) -> Singles:
        """Take a row of `RATE` samples per channel, and return a row of features per channel."""
        window, layout = self._window, self._layout
        if not _slide(window, second_uv, usable):
            self._memory.fill(0)
            return np.zeros((len(window), N_FEATURES), np.float32)
        own, bands = waveform_features(window)
        shared = spatial_features(
            window, bands, usable, layout.place, layout.neighbours, layout.mirror
        )
        return np.concatenate((own, rhythm_features(window, self._memory), shared), axis=1)


@kernel("b1(f4[:, ::1], f4[:, :], b1[::1])")
def _slide(window: Singles, second_uv: Singles, usable: Mask) -> bool:
    """Move the window on by a second, and return whether any channel of that is usable."""
    if second_uv.shape != (len(window), RATE):
        raise ValueError("a second must hold a row of samples for each channel")
    for c in range(len(window)):
        new = make_room(window[c], RATE)
        for t in range(RATE):
            new[t] = second_uv[c, t] if usable[c] else 0
    return bool(usable.any())
