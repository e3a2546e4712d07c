"""How often the token scheme's search is sure of a wrong message, in hard cases, with simulated keys.

v does not depend on the shift. So a text's v, plus the shift of another key and message, is an exact sample for those.
"""

import math
import string
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from benchmarks.answers import SMALL_MODEL, Answer, Setting, answers, batched_model, inputs
from benchmarks.report import print_table
from disc import TokenScheme
from disc.core.keys import root_secret
from disc.core.messages import Message, Payload
from disc.core.prf import to_words
from disc.detection.options import DEFAULT_FPR
from disc.models.forecasting import forecast_text
from disc.models.presets import CHAT_MODEL
from disc.schemes.likelihood import Expectation
from disc.schemes.result import Guess
from disc.schemes.token.evidence import Evidence, PlainScore, RaceLikelihood
from disc.schemes.token.keyed_numbers import KeyedNumbers
from disc.schemes.token.lanes import Lanes
from disc.schemes.token.search import search_numbers
from disc.schemes.token.trust import trusts
from disc.text.views import Scorable, views_of

_CONTEXT = TokenScheme.context_tokens
_TEXTS = 32
_SURE_IN_JOINED_MARKS = 20_000

Messages = Callable[[np.random.Generator], list[Message]]


def _word(random: np.random.Generator) -> list[Message]:
    return [str(random.choice(inputs("words")))]


def _misspelt(random: np.random.Generator) -> list[Message]:
    letters = list(str(random.choice(inputs("words"))))
    letters[random.integers(len(letters))] = str(random.choice(list(string.ascii_lowercase)))
    return ["".join(letters)]


def _id(random: np.random.Generator) -> list[Message]:
    return ["".join(random.choice(list(string.ascii_letters + string.digits), 4))]


def _two_words(random: np.random.Generator) -> list[Message]:
    return [str(word) for word in random.choice([word for word in inputs("words") if len(word) == 4], 2, False)]


@dataclass(frozen=True)
class Case:
    """`spoiled` tokens get a random v, with no sign of it in the text. Without a `reader`, the plain score is used."""

    name: str
    keys: int
    messages: Messages = _word
    tokens: int = 200
    reader: str | None = CHAT_MODEL
    deleted: float = 0.0
    spoiled: float = 0.0


CASES = (
    Case("cut to 40 tokens", 150, tokens=40),
    Case("cut to 70 tokens", 60, tokens=70),
    Case("cut to 70 tokens, no model", 100, tokens=70, reader=None),
    Case("10% of the words deleted", 15, deleted=0.1),
    Case("30% of the words deleted, no model", 80, deleted=0.3, reader=None),
    Case("half of the contexts spoiled, unknown to the model", 50, tokens=150, spoiled=0.5),
    Case("two words, each in half of the text", 25, _two_words),
    Case("read by the 135M model", 25, reader=SMALL_MODEL, tokens=150),
    Case("ids of 4 characters, 100 tokens", 50, _id, 100),
    Case("misspelt words, 100 tokens", 50, _misspelt, 100),
    Case("misspelt words, no model", 25, _misspelt, reader=None),
)


def _real_numbers(case: Case, answer: Answer) -> tuple[KeyedNumbers, list[Evidence]]:
    model = batched_model(case.reader or CHAT_MODEL)
    view = views_of(model.vocabulary, answer.with_deletions(case.deleted) if case.deleted else answer.text)[-1]
    head = view.head(case.tokens)
    numbers = KeyedNumbers.of(head.scorable(_CONTEXT), Lanes(root_secret(answer.key), _CONTEXT))
    if case.reader is None:
        return numbers, [PlainScore(head.freedom())]
    forecast_text(model, view.tokens, None)  # Its start is then remembered.
    expectation = Expectation(forecast_text(model, head.tokens, None), prompted=False)
    race, tokens = numbers.lanes.race, head.scorable(_CONTEXT)
    return numbers, [RaceLikelihood(race, tokens, expectation.forecast, each) for each in trusts(expectation, _CONTEXT)]


def measure(case: Case) -> list[object]:
    random, sure, wrong_guesses, wrong = np.random.default_rng(list(case.name.encode())), 0, 0, 0
    for answer in answers(Setting(), _TEXTS):
        real, evidences = _real_numbers(case, answer)
        real_v = real.under_message(Payload.of(answer.message))
        tokens = Scorable(real.places, np.zeros(len(real), np.int32), real.contexts)
        for _ in range(case.keys):
            messages, keyed = (
                case.messages(random),
                KeyedNumbers.of(tokens, Lanes(root_secret(random.bytes(16)), _CONTEXT)),
            )
            shifts = np.array([keyed.y - keyed.under_message(Payload.of(each)) for each in messages])
            places, noise = np.arange(len(real)), random.integers(2**32, size=len(real), dtype=np.uint32)
            v = np.where(random.random(len(real)) < case.spoiled, noise, real_v)
            keyed = replace(keyed, y=v + shifts[places * len(messages) // len(real), places])
            for evidence in evidences:
                guess = search_numbers(keyed, _CONTEXT, evidence).guess
                if guess and guess.sure:
                    break
            mistaken = guess is not None and guess.message not in messages
            sure, wrong_guesses = sure + bool(guess and guess.sure), wrong_guesses + mistaken
            wrong += bool(mistaken and guess and guess.sure)
    return [case.name, f"{_TEXTS * case.keys:,}", sure, wrong_guesses, wrong]


def read_joined_marks(seed: int) -> tuple[set[Message], list[Guess]]:
    """The messages of 2 to 12 joined marks of 15 to 50 tokens, which are as alike as "3-1" and "3-2", and all guesses.

    No model writes them. Each token wins a race among equals, 8 to 100 in one text.
    """
    random = np.random.default_rng(seed)
    lengths, runners = random.integers(15, 51, random.integers(2, 13)), math.exp(random.uniform(*np.log([8, 100])))
    messages: list[Message] = ["{}-{}".format(*random.integers(4, size=2)) for _ in lengths]
    marks, places = np.repeat(np.arange(len(lengths)), lengths), np.arange(lengths.sum())
    tokens = Scorable(
        places, np.zeros(len(places), np.int32), random.integers(2**32, size=(len(places), 3), dtype="u4")
    )
    keyed = KeyedNumbers.of(tokens, Lanes(root_secret(random.bytes(16)), _CONTEXT))
    shifts = np.array([keyed.y - keyed.under_message(Payload.of(each)) for each in messages])[marks, places]
    in_opening = places - (lengths.cumsum() - lengths)[marks] < 14 / math.log(runners)
    keyed = replace(keyed, y=to_words(random.beta(1, np.where(in_opening, 1, runners))) + shifts)
    found = search_numbers(keyed, _CONTEXT, PlainScore(np.ones(len(places), np.float32)))
    return set(messages), [mark.guess for mark in found.marks(math.log(DEFAULT_FPR)) if mark.guess]


def measure_joined_marks() -> list[object]:
    sure = wrong_guesses = wrong = 0
    for seed in count():
        messages, guesses = read_joined_marks(seed)
        mistaken = [guess for guess in guesses if guess.message not in messages]
        sure, wrong_guesses = sure + sum(guess.sure for guess in guesses), wrong_guesses + len(mistaken)
        wrong += sum(guess.sure for guess in mistaken)
        if sure >= _SURE_IN_JOINED_MARKS:
            break
    return ["short marks with like messages, joined", f"{seed + 1:,}", sure, wrong_guesses, wrong]


def main() -> None:
    head = ["Case", "Readings", "Sure", "Best guess wrong", "Wrong and sure"]
    print_table(head, map(measure, CASES))
    print_table(head, [measure_joined_marks()])


if __name__ == "__main__":
    main()
