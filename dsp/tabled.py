"""What SciPy designs for the default settings, looked up in a packaged table.

Importing `scipy.signal` and `scipy.optimize` takes as long as all the rest of a monitor's start.
So a design imports them itself, and runs only for settings that are not in the table.
"""

import functools
import json
from collections.abc import Callable
from dataclasses import asdict
from importlib import resources
from typing import Any, ParamSpec

import numpy as np

from dsp.arrays import Floats

TABLE = resources.files("dsp") / "tabled.json"

designs: dict[str, Any] = json.loads(TABLE.read_bytes())
"""The result of each call so far, and of those in the table."""

_Arguments = ParamSpec("_Arguments")


def tabled(design: Callable[_Arguments, Floats]) -> Callable[_Arguments, Floats]:
    """Remember a pure function's arrays. After changing one, run `scripts.build_tabled`."""

    @functools.wraps(design)
    def look_up(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Floats:
        given = json.dumps([*arguments, *sorted(keywords.items())], default=_plain)
        call = f"{design.__module__}.{design.__name__}{given}"
        if call not in designs:
            designs[call] = design(*arguments, **keywords).tolist()
        return np.array(designs[call])

    return look_up


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else asdict(value)
