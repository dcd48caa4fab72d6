"""Every analysis of one signal, in order."""

from collections.abc import Callable, Sequence

import numpy as np

from dsp.arrays import EPOCH_S, SFREQ, Floats, Samples
from dsp.deep import DeepEnergy
from dsp.frontend import FrontEnd, Piece
from dsp.montage import build_montage
from dsp.quality import QualityMeter
from dsp.results import Assessment, Dipole, Quality, Result, Second, Trend
from dsp.rsi import SharpnessIndex
from dsp.seizure import SeizureDetector
from dsp.settings import AnalysisSettings
from dsp.sources.focal import FocalDetector
from dsp.spikes import SpikeDetector
from dsp.trends import Trends

OPTIONAL_WORK = ("deep structures", "spike dipoles", "focal events")
"""What may be shed under overload, first to last. No alarm rests on any of it."""


class Analysis:
    """Samples in, results out. Causal, and the same for any chunking.

    `lap` is called with a stage's name as that stage ends, for a caller who keeps time.
    """

    def __init__(
        self,
        labels: Sequence[str],
        sfreq: float,
        settings: AnalysisSettings,
        start_second: int = 0,
        lap: Callable[[str], None] = lambda stage: None,
    ) -> None:
        self.montage = montage = build_montage(labels, settings.profile)
        self.shed: tuple[str, ...] = ()
        self._lap = lap
        self._unassessed: tuple[Second, Quality, Floats] | None = None
        self._undescribed: Assessment | None = None
        self._front_end = FrontEnd(montage, sfreq, settings.front_end, start_second)
        self._quality = QualityMeter(montage, settings.quality)
        self._rsi = SharpnessIndex(len(montage.ch_names), settings.rsi)
        self.spikes = SpikeDetector(montage, settings.spikes)
        self._trends = Trends(montage, settings.trends)
        self._seizure = self._focal = self._deep = None
        if montage.is_scalp:
            self._seizure = SeizureDetector(montage, settings.profile, settings.seizure)
            self._focal = FocalDetector(montage, settings.focal, start_second)
            self._deep = DeepEnergy(montage, settings.deep) if settings.deep.live else None

    @property
    def notices(self) -> tuple[str, ...]:
        """What cannot run, or runs on less than it should, and why."""
        few_channels = self._seizure.notice if self._seizure else None
        no_sources = self._focal.unavailable if self._focal else None
        return (*self.montage.warnings, *filter(None, (few_channels, no_sources)))

    @property
    def finds_sources(self) -> bool:
        """Whether enough scalp electrodes are usable for focal events and dipoles."""
        return self._focal is not None and not self._focal.unavailable

    @property
    def due_in(self) -> int:
        """How many more samples it takes before any result is due."""
        return self._front_end.inputs_for(self._focal.due_in if self._focal else SFREQ)

    @property
    def deferred(self) -> Second | None:
        """The second that waits for `catch_up`."""
        if self._undescribed:
            return self._undescribed.second
        return self._unassessed[0] if self._unassessed else None

    def push(self, samples_uv: Samples, *, defer: bool = False) -> list[Result]:
        """Take a column per label and return the results that these samples complete.

        With `defer`, the last second gives only its RSI. The rest of it is left to `assess` and
        `catch_up`, or else to the push that ends the next second.
        """
        return self._analyse(self._front_end.push(samples_uv), defer)

    def assess(self) -> list[Result]:
        """Return the assessment that was deferred, if one was."""
        if self._unassessed is None:
            return []
        (second, quality, rsi), self._unassessed = self._unassessed, None
        probability = self._seizure.push(second, quality) if self._seizure else None
        self._lap("seizure")
        self._undescribed = Assessment(second, quality, rsi, probability)
        return [self._undescribed]

    def catch_up(self) -> list[Result]:
        """Return all that was deferred: the assessment, then spikes and trends."""
        results = self.assess()
        assessment, self._undescribed = self._undescribed, None
        return results + self._describe(assessment) if assessment else results

    def finish(self) -> list[Result]:
        """Return what is still pending when the signal ends."""
        results = self.catch_up() + self._analyse(self._front_end.finish(), defer=False)
        if self._focal:
            results += self._focal.finish()
        return results + self.spikes.finish(self._locate)

    @property
    def _locate(self) -> Callable[[Floats], Dipole | None] | None:
        return self._focal.locate if self._focal and "spike dipoles" not in self.shed else None

    def _analyse(self, pieces: list[Piece], defer: bool) -> list[Result]:
        self._lap("front_end")
        results: list[Result] = []
        for band_uv, second in pieces:
            if self._focal:
                if "focal events" in self.shed:
                    band_uv = np.full_like(band_uv, np.nan)  # keeps the detector's clock going
                results += self._focal.push(band_uv)
                self._lap("focal")
            if second:
                results += self.catch_up() + self._measure(second)
                if not defer:
                    results += self.catch_up()
        return results

    def _measure(self, second: Second) -> list[Result]:
        quality = self._quality.push(second)
        if self._focal:
            self._focal.use(quality.inputs_usable)
        self._lap("quality")
        rsi = self._rsi.push(second.band_uv, quality.usable)
        self._lap("rsi")
        self._unassessed = second, quality, rsi
        if second.end_s % EPOCH_S:
            return []
        return [Trend("rsi", second.end_s, self.montage.ch_names, rsi)]

    def _describe(self, assessment: Assessment) -> list[Result]:
        second, quality = assessment.second, assessment.quality
        spikes = self.spikes.push(second, quality, self._locate)
        self._lap("spikes")
        results: list[Result] = [*spikes, *self._trends.push(assessment, spikes)]
        if self._deep and "deep structures" not in self.shed:
            results += self._deep.push(second, quality)
        self._lap("trends")
        return results
