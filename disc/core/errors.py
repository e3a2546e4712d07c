"""Errors for bad input: their types, and range checks whose words name the setting and its limits."""

import math
import numbers
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from disc.core.messages import is_whole_number

EXPECTED_ERRORS = (OSError, TypeError, ValueError)
"""What bad input raises. Their words name the cause and the remedy, so a user sees them without a traceback."""
_LARGEST_SHOWN = 1e38


def check_whole(name: str, value: object, low: int, high: float = math.inf) -> None:
    if not (is_whole_number(value) and low <= value <= high):
        limits = f"{low:,} or more" if high == math.inf else f"from {low:,} to {high:,}"
        raise ValueError(f"{name} must be a whole number {limits}, not {_shown(value)}.")


def check_number(name: str, value: object, low: float, high: float) -> None:
    if not low <= _as_float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {_shown(value)}.")


def check_rate(name: str, value: object) -> None:
    if not 0 < (rate := _as_float(value)) < 1:
        rounded = " A rate below 1e-323 counts as 0." if rate == 0 else ""
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.001, not {_shown(value)}.{rounded}")


def _as_float(value: object) -> float:
    """NaN, which lies in no range, for what is no number."""
    try:
        return float(value) if isinstance(value, numbers.Real) else math.nan
    except OverflowError:
        return math.inf


def _shown(value: object) -> str:
    return "so large a number" if abs(_as_float(value)) > _LARGEST_SHOWN else repr(value)[:40]


def check_option_names(given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            meant = "".join(f" Did you mean {each!r}?" for each in get_close_matches(name, known, 1))
            raise TypeError(f"There is no option {name!r}.{meant} The options are {', '.join(known)}.")
