"""A few small networks, run a second at a time, whose mean logit is the answer.

Every channel goes through the same weights. Each block looks at a channel now, at its mean over
the last seconds, at its neighbours and at the whole head. Nothing older than the blocks' spans
is remembered, so a long seizure cannot become background.
"""

import zipfile
from dataclasses import dataclass, fields
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Floats, Mask, Profile
from dsp.errors import InputError, require
from dsp.kernel import kernel
from dsp.seizure.features import N_FEATURES
from dsp.seizure.waveform import Singles

FORMAT_VERSION = 1
CLIP = 5.0
"""Standard deviations at which a feature is cut off."""


@dataclass(frozen=True)
class Weights:
    """The members' parameters, stacked. Matrices are shaped (inputs, outputs)."""

    mean: Singles
    scale: Singles
    spans_s: NDArray[np.int64]
    """Per block."""
    entry: Singles
    """(members, features, width)"""
    entry_bias: Singles
    """(members, width)"""
    local: Singles
    """(members, blocks, 3 × width, width)"""
    whole: Singles
    """(members, blocks, 2 × width, width)"""
    bias: Singles
    """(members, blocks, width)"""
    exit: Singles
    """(members, width + 1): the bias comes last."""

    def save(self, path: Path) -> None:
        np.savez(path, allow_pickle=False, version=FORMAT_VERSION, **vars(self))

    @classmethod
    def load(cls, path: Path) -> "Weights":
        """Read what `save` wrote, and refuse anything else."""
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                version, arrays = int(stored["version"]), dict(stored)
        except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path} is not a file of seizure weights") from None
        require(version <= FORMAT_VERSION, f"{path} is from a newer halfwave: upgrade")
        require(_fit_together(arrays), f"{path} is damaged: train the weights again")
        return cls(**{field.name: arrays[field.name] for field in fields(cls)})


def _fit_together(arrays: dict[str, NDArray[Any]]) -> bool:
    if arrays.keys() != {"version", *(field.name for field in fields(Weights))}:
        return False
    if arrays["bias"].ndim != 3:
        return False
    members, blocks, width = arrays["bias"].shape
    shapes = {
        "mean": (N_FEATURES,),
        "scale": (N_FEATURES,),
        "entry": (members, N_FEATURES, width),
        "entry_bias": (members, width),
        "local": (members, blocks, 3 * width, width),
        "whole": (members, blocks, 2 * width, width),
        "bias": (members, blocks, width),
        "exit": (members, width + 1),
    }
    spans = arrays["spans_s"]
    if spans.shape != (blocks,) or spans.dtype != np.int64 or (spans < 1).any():
        return False
    return all(
        arrays[name].shape == shape
        and arrays[name].dtype == np.float32
        and np.isfinite(arrays[name]).all()
        for name, shape in shapes.items()
    )


@cache
def packaged_weights(profile: Profile) -> Weights:
    with resources.as_file(resources.files(__package__) / f"{profile}.npz") as path:
        return Weights.load(path)


class Network:
    """The weights, with the recent activations of one recording."""

    def __init__(self, weights: Weights, neighbours: Singles) -> None:
        self._weights = weights
        self._neighbours = neighbours
        members, blocks, width = weights.bias.shape
        shape = (members, blocks, int(weights.spans_s.max()), len(neighbours), width)
        self._past = np.zeros(shape, np.float32)
        self._seconds = 0

    def push(self, features: Singles, usable: Mask) -> Floats:
        """Return a logit per channel; those of unusable channels mean nothing."""
        w = self._weights
        self._seconds += 1
        return _forward(
            _standardise(features, w.mean, w.scale),
            usable,
            self._neighbours,
            self._past,
            self._seconds,
            w.spans_s,
            w.entry,
            w.entry_bias,
            w.local,
            w.whole,
            w.bias,
            w.exit,
        )


@kernel("f4[:, ::1](f4[:, ::1], f4[::1], f4[::1])")
def _standardise(features: Singles, mean: Singles, scale: Singles) -> Singles:
    standard, clip = np.empty_like(features), np.float32(CLIP)
    for c in range(len(features)):
        for k in range(len(mean)):
            value = (features[c, k] - mean[k]) * scale[k]
            standard[c, k] = clip if value > clip else -clip if value < -clip else value
    return standard


@kernel(fast=True)
def _add_rectified(hidden: Singles, inputs: Singles, bias: Singles, present: Singles) -> None:
    for c in range(hidden.shape[0]):
        for k in range(hidden.shape[1]):
            hidden[c, k] += max(inputs[c, k] + bias[k], np.float32(0)) * present[c]


@kernel(fast=True)
def _context(hidden: Singles, past: Singles, near: Singles) -> Singles:
    """Set each channel beside its own recent mean and the mean of its neighbours."""
    n_channels, width = hidden.shape
    context = np.empty((n_channels, 3, width), np.float32)
    around, recent = near @ hidden, np.zeros(hidden.size, np.float32)
    for second in past.reshape(len(past), -1):
        recent += second
    for c in range(n_channels):
        for k in range(width):
            context[c, 0, k] = hidden[c, k]
            context[c, 1, k] = recent[c * width + k] / np.float32(len(past))
            context[c, 2, k] = around[c, k]
    return context.reshape(n_channels, -1)


@kernel(fast=True)
def _pool(hidden: Singles, n_present: float) -> Singles:
    """Return the mean and then the maximum over channels."""
    pooled = np.zeros((2, hidden.shape[1]), np.float32)
    for row in hidden:
        for k in range(len(row)):
            pooled[0, k] += row[k] / np.float32(n_present)
            pooled[1, k] = max(pooled[1, k], row[k])
    return pooled.ravel()


@kernel(
    "f8[::1](f4[:, ::1], b1[::1], f4[:, ::1], f4[:, :, :, :, ::1], i8, i8[::1], f4[:, :, ::1],"
    " f4[:, ::1], f4[:, :, :, ::1], f4[:, :, :, ::1], f4[:, :, ::1], f4[:, ::1])",
    fast=True,
)
def _forward(
    features: Singles,
    usable: Mask,
    neighbours: Singles,
    past: Singles,
    second: int,
    spans_s: NDArray[np.int64],
    entry: Singles,
    entry_bias: Singles,
    local: Singles,
    whole: Singles,
    bias: Singles,
    exit_: Singles,
) -> Floats:
    logits, present = np.zeros(len(features)), usable.astype(np.float32)
    if not present.any():
        for block, span_s in enumerate(spans_s):
            past[:, block, second % span_s] = 0
        return logits
    near = neighbours / np.maximum(neighbours @ present, np.float32(1)).reshape(-1, 1)
    for member in range(len(entry)):
        hidden = np.zeros((len(features), entry.shape[2]), np.float32)
        _add_rectified(hidden, features @ entry[member], entry_bias[member], present)
        for block, span_s in enumerate(spans_s):
            past[member, block, second % span_s] = hidden
            context = _context(hidden, past[member, block][:span_s], near)
            shared = _pool(hidden, max(present.sum(), 1)) @ whole[member, block]
            _add_rectified(
                hidden, context @ local[member, block], shared + bias[member, block], present
            )
        logits += hidden @ exit_[member][:-1] + exit_[member, -1]
    return logits / len(entry)
