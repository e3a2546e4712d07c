import itertools
import json

import numpy as np
import pytest

from disc.core.messages import MAX_BYTES, Payload
from disc.schemes.token import prior
from disc.schemes.token.chain import Chain
from scripts.letter_pairs import count_pairs


def test_the_headers_chances_sum_to_one():
    assert np.exp(prior.LOG_HEADER_CHANCES).sum() == pytest.approx(1)


@pytest.mark.parametrize("header", [0, 1, MAX_BYTES, 2 * MAX_BYTES + 1])
def test_all_short_messages_sum_to_one(header):
    messages = np.array(list(itertools.product(range(256), repeat=header % MAX_BYTES + 1)))
    assert np.exp(prior.log_chances(header, messages)).sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("header", [4, 31, 95])
def test_all_long_messages_sum_to_one(header):
    masses = [part.log_share + Chain(part.tables).log_mass() for part in prior.components(header)]
    assert np.logaddexp.reduce(masses) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("message", "least_gain"),
    [
        ("Susan", 10),
        ("meet me at six", 30),
        ("recieve", 12),
        ("id-4821", 5),
        ("x7Qp-9", -2),
        ("Привет", 5),
        ("\x00\x01\x02", -2),
    ],
)
def test_words_gain_and_nothing_loses_much(message, least_gain):
    assert len(message.encode()) * np.log(256) - prior.surprise(Payload.of(message)) > least_gain


def test_the_script_counts_pairs_in_the_tables_layout():
    counts = count_pairs("Ab, ab AB ab; b's")
    assert list(counts) == list(json.loads(prior.LETTER_PAIRS.read_text())) == list(prior.SYMBOLS)
    assert (counts[" "][:3], counts["a"][:3], counts["b"][:3]) == ([0, 2, 1], [0, 0, 2], [3, 0, 0])
    assert sum(map(sum, counts.values())) == 8
