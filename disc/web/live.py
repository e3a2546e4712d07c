"""When a text in progress is read: as often as a fixed share of the time for writing allows."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter, thread_time

from disc.lessons.glimpse import Follower, Glimpse
from disc.schemes.finding import Guess

SHARE_OF_TIME = 0.2
"""All visitors who write at once divide this among them. Sending and drawing the readings costs time too."""
# For more, the model's pass over each text would take as long as writing them all in one batch.
_MOST_WRITERS_WITH_MODEL = 2
_FEWEST_TOKENS, _FEWEST_NEW_TOKENS = 10, 4


@dataclass(frozen=True)
class Sight:
    """The latest reading. `climb` has the tokens written and the evidence at each reading so far."""

    glimpse: Glimpse
    previous: Guess | None
    climb: tuple[tuple[int, float], ...]
    model_is_busy: bool


class LiveReading:
    def __init__(self, follower: Follower, writers: Callable[[], int], *, with_model: bool) -> None:
        self._follower, self._writers, self._with_model = follower, writers, with_model
        self._sight: Sight | None = None
        self._credit, self._since = 0.0, perf_counter()

    def of(self, text: str, tokens: int) -> Sight | None:
        """Called after each token. The text is read anew if the writing has earned the time."""
        writers, last = max(1, self._writers()), self._sight
        self._credit += (perf_counter() - self._since) * SHARE_OF_TIME / writers
        if self._credit > 0 and tokens >= (last.climb[-1][0] + _FEWEST_NEW_TOKENS if last else _FEWEST_TOKENS):
            with_model = self._with_model and writers <= _MOST_WRITERS_WITH_MODEL
            # The model works in another thread. Without it, the wall clock would count others' work too.
            clock = perf_counter if with_model else thread_time
            began = clock()
            glimpse = self._follower.read(text, with_model=with_model)
            self._credit -= clock() - began
            climb = (*(last.climb if last else ()), (tokens, glimpse.evidence))
            self._sight = Sight(glimpse, last.glimpse.guess if last else None, climb, self._with_model != with_model)
        self._since = perf_counter()
        return self._sight
