"""Rebuild dsp/tabled.json from the designs that the default settings call for.

python -m scripts.build_tabled
"""

import json
from pathlib import Path
from typing import Any, get_args

from dsp import tabled
from dsp.arrays import SFREQ, Profile

_LABELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def design_afresh() -> dict[str, Any]:
    """Return the designs. Some are made on import, so this needs a process of its own."""
    tabled.designs.clear()
    from dsp.analysis import Analysis
    from dsp.deep import DeepSettings
    from dsp.settings import AnalysisSettings

    for profile in get_args(Profile):
        Analysis(_LABELS.split(), SFREQ, AnalysisSettings(profile, deep=DeepSettings(live=True)))
    return tabled.designs


def main() -> None:
    lines = [f"{json.dumps(call)}: {json.dumps(array)}" for call, array in design_afresh().items()]
    Path(str(tabled.TABLE)).write_text("{\n" + ",\n".join(sorted(lines)) + "\n}\n")


if __name__ == "__main__":
    main()
