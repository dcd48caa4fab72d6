"""Recorded samples to whole seconds of filtered channels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import SFREQ, Floats, Samples
from dsp.errors import require
from dsp.frontend.filter import CausalFilter
from dsp.frontend.resample import Resampler
from dsp.frontend.ring import RingBuffer
from dsp.kernel import kernel
from dsp.limits import check_shape
from dsp.montage import Montage
from dsp.results import Second
from dsp.tabled import tabled

_LARGEST_UV = 1e9  # no amplifier reads 1,000 V; squares of anything smaller stay finite


@dataclass(frozen=True)
class FrontEndSettings:
    """Butterworth bands and mains notches."""

    band_hz: tuple[float, float] = (1.0, 30.0)
    band_order: int = 4
    wide_hz: tuple[float, float] = (0.5, 70.0)
    wide_order: int = 2
    mains_hz: tuple[float, ...] = (50.0, 60.0)
    notch_q: float = 15.0

    def __post_init__(self) -> None:
        for name, (low, high) in (("band_hz", self.band_hz), ("wide_hz", self.wide_hz)):
            require(0.01 <= low < high < SFREQ / 2, f"{name} must rise within 0.01 to 128 Hz")
        for name, order in (("band_order", self.band_order), ("wide_order", self.wide_order)):
            require(1 <= order <= 8, f"{name} must be 1 to 8, not {order}")
        require(all(1 < hz < SFREQ / 2 for hz in self.mains_hz), "mains_hz must be 1 to 128 Hz")
        require(self.notch_q >= 1, f"notch_q must be at least 1, not {self.notch_q}")

    def sections(self, band_hz: tuple[float, float], order: int) -> Floats:
        """Return a band-pass followed by the notches."""
        return _design(band_hz, order, self.mains_hz, self.notch_q)


@tabled
def _design(
    band_hz: tuple[float, float], order: int, mains_hz: tuple[float, ...], q: float
) -> Floats:
    from scipy import signal

    notches = [np.hstack(signal.iirnotch(hz, q, SFREQ)) for hz in mains_hz]
    return np.vstack([signal.butter(order, band_hz, "bandpass", fs=SFREQ, output="sos"), *notches])


class Piece(NamedTuple):
    """New samples that lie within one second, and that second if they complete it."""

    inputs_band_uv: Samples
    second: Second | None


class FrontEnd:
    """Picks a montage's inputs, resamples them to 256 Hz and filters them."""

    def __init__(
        self, montage: Montage, sfreq: float, settings: FrontEndSettings, start_second: int = 0
    ) -> None:
        n_inputs = len(montage.inputs)
        check_shape(n_inputs, sfreq)
        self._columns = np.array(montage.columns, dtype=np.int64)
        # Each channel is one input, or the sum of two with their signs.
        self._terms = np.argsort(montage.weights == 0, axis=1, kind="stable")[:, :2].copy()
        self._signs = np.take_along_axis(montage.weights, self._terms, axis=1)
        self._resampler = Resampler(n_inputs, sfreq, SFREQ)
        self._band = CausalFilter(
            settings.sections(settings.band_hz, settings.band_order), n_inputs
        )
        self._wide = CausalFilter(
            settings.sections(settings.wide_hz, settings.wide_order), len(montage.ch_names)
        )
        self._inputs = RingBuffer(SFREQ, n_inputs)
        self._inputs_band = RingBuffer(SFREQ, n_inputs)
        self._n_samples = start_second * SFREQ

    def push(self, samples_uv: Samples) -> list[Piece]:
        """Take a column per recorded channel and return the new samples, cut at whole seconds."""
        picked = _pick(np.ascontiguousarray(samples_uv, dtype=np.float64), self._columns)
        return self._cut(self._resampler.push(picked))

    def inputs_for(self, n_samples: int) -> int:
        """Return how many recorded samples give this many more, or end the second if sooner."""
        return self._resampler.inputs_for(min(n_samples, SFREQ - self._n_samples % SFREQ))

    def finish(self) -> list[Piece]:
        """Return what the resampler still holds of a signal that has ended."""
        return self._cut(self._resampler.flush())

    def _cut(self, inputs: Samples) -> list[Piece]:
        pieces = []
        while len(inputs):
            room = SFREQ - self._n_samples % SFREQ
            part, inputs = inputs[:room], inputs[room:]
            band = self._band.push(part)
            self._inputs.push(part)
            self._inputs_band.push(band)
            self._n_samples += len(part)
            pieces.append(Piece(band, self._second() if len(part) == room else None))
        return pieces

    def _second(self) -> Second:
        inputs, band = self._inputs.last(SFREQ).copy(), self._inputs_band.last(SFREQ).copy()
        return Second(
            end_s=self._n_samples // SFREQ,
            inputs_uv=inputs,
            inputs_band_uv=band,
            wide_uv=self._wide.push(_derive(inputs, self._terms, self._signs)),
            band_uv=_derive(band, self._terms, self._signs),
        )


@kernel("f8[:, ::1](Array(f8, 2, 'C', readonly=True), i8[::1])")
def _pick(samples: Samples, columns: NDArray[np.int64]) -> Samples:
    if columns.max() >= samples.shape[1]:
        raise ValueError("the samples have fewer channels than there are labels")
    picked = np.empty((len(samples), len(columns)))
    for row in range(len(samples)):
        for index in range(len(columns)):
            value = samples[row, columns[index]]
            picked[row, index] = value if abs(value) < _LARGEST_UV else np.nan
    return picked


@kernel("f8[:, ::1](f8[:, ::1], i8[:, ::1], f8[:, ::1])")
def _derive(inputs: Samples, terms: NDArray[np.int64], signs: Floats) -> Samples:
    derived = np.zeros((len(inputs), len(terms)))
    for channel in range(len(terms)):
        for term in range(terms.shape[1]):
            sign, source = signs[channel, term], terms[channel, term]
            if sign != 0:
                for row in range(len(inputs)):
                    derived[row, channel] += sign * inputs[row, source]
    return derived
