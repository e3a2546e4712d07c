"""Measured rates of reading, which benchmarks/lengths.py writes."""

import json
from functools import cache
from pathlib import Path

from disc.lessons.lengths import Case

FILE = Path(__file__).with_name("measured.json")


@cache
def cases() -> tuple[Case, ...]:
    return tuple(Case(**each) for each in json.loads(FILE.read_text(encoding="utf-8")))


def cases_of(model: str) -> list[Case]:
    return [case for case in cases() if case.model == model]


def nearest_model(name: str, *, chat: bool) -> str:
    """That model if it was measured, and else one of its kind."""
    return name if cases_of(name) else next(case.model for case in cases() if case.chat == chat)
