"""The newest samples of a signal."""

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Samples
from dsp.kernel import kernel


class RingBuffer:
    """Holds the last `n_samples` rows. Each is stored twice, so that any window is one slice."""

    def __init__(self, n_samples: int, n_channels: int) -> None:
        self._size = n_samples
        self._rows = np.full((2 * n_samples, n_channels), np.nan)
        self._next = 0

    def push(self, samples: Samples) -> None:
        """Append rows, dropping the oldest."""
        self._next = _append(self._rows, self._next, np.ascontiguousarray(samples))

    def last(self, n_samples: int) -> Samples:
        """Return the newest rows, oldest first, as a view that holds until the next push.

        Rows from before the first push are NaN.
        """
        if n_samples > self._size:
            raise ValueError(f"asked for {n_samples} samples of a buffer of {self._size}")
        end = self._next + self._size
        return self._rows[end - n_samples : end]


@kernel("i8(f8[:, ::1], i8, f8[:, ::1])")
def _append(rows: Samples, position: int, samples: Samples) -> int:
    size, n_channels = len(rows) // 2, rows.shape[1]
    if samples.shape[1] != n_channels:
        raise ValueError("the number of channels changed")
    for row in range(max(0, len(samples) - size), len(samples)):
        for channel in range(n_channels):
            rows[position, channel] = samples[row, channel]
        for channel in range(n_channels):
            rows[position + size, channel] = samples[row, channel]
        position = position + 1 if position + 1 < size else 0
    return position


@kernel("f4[::1](f4[::1], i8)")
def make_room(trace: NDArray[np.float32], n_samples: int) -> NDArray[np.float32]:
    """Shift the oldest samples out, and return the end that this frees."""
    kept = trace[n_samples:]
    for index in range(len(kept)):
        trace[index] = kept[index]
    return trace[len(kept) :]
