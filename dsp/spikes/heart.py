"""Tell a heartbeat from a spike: by its rhythm, and once that has shown, by its field."""

from collections import deque

import numpy as np

from dsp.arrays import SFREQ, Floats
from dsp.spikes.candidates import Candidate
from dsp.spikes.loops import Traces
from dsp.spikes.settings import SpikeSettings

_BEATS = 3  # looked for on each side
_KEPT, _ALIKE = 8, 3  # beats


class HeartField:
    """The fields of the latest beats. A faint heart shows its rhythm only now and then."""

    def __init__(self, settings: SpikeSettings) -> None:
        self._settings = settings
        self._beats: deque[tuple[float, Traces]] = deque(maxlen=_KEPT)

    def add(self, beat: Candidate) -> None:
        """Note a wave that kept time."""
        self._beats.append((beat.time_s, _direction(beat)))

    def explains(self, candidate: Candidate) -> bool:
        """Tell whether several recent beats had this wave's field and sign."""
        s, direction = self._settings, _direction(candidate)
        since_s = candidate.time_s - s.heart_memory_s
        alike = (
            float(beat @ direction) > s.heart_likeness
            for at_s, beat in self._beats
            if at_s > since_s
        )
        return sum(alike) >= _ALIKE


def _direction(candidate: Candidate) -> Traces:
    return candidate.sighting.field_uv / np.linalg.norm(candidate.sighting.field_uv)


def keeps_time(sharpness: Floats, peak: int, settings: SpikeSettings) -> bool:
    """Tell whether the peak of a trace and the highest others come at the pace of a heart."""
    s = settings
    inner = sharpness[1:-1]
    is_peak = (inner > sharpness[:-2]) & (inner > sharpness[2:])
    peaks = 1 + np.flatnonzero(is_peak & (inner >= s.heart_height * sharpness[peak]))
    lags = peaks[np.argsort(-sharpness[peaks])] - peak
    for interval in abs(lags[: 2 * _BEATS + 1]):
        if not s.heart_interval_s[0] <= interval / SFREQ <= s.heart_interval_s[1]:
            continue
        first, last = (
            -min(_BEATS, peak // interval),
            min(_BEATS, (len(sharpness) - peak) // interval),
        )
        n_due, beats = last + 1 - first, lags / interval
        beats = beats[(beats > first - 0.5) & (beats < last + 0.5)][:n_due]
        in_time = abs(beats - beats.round()) <= s.heart_jitter * np.sqrt(np.maximum(abs(beats), 1))
        if len(set(beats[in_time].round())) >= max(3, s.heart_share * n_due):
            return True
    return False
