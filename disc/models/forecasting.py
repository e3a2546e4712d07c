"""A model's pass over a text of any length, in parts that fit its window."""

from collections.abc import Callable
from contextlib import ExitStack

from disc.core.arrays import Positions
from disc.models.engine import Engine, ForecastMore
from disc.schemes.likelihood import Expectation
from disc.text.forecast import Forecast
from disc.text.prompt import Prompt

# Attention costs more for each token as a part grows, and a longer memory adds little evidence.
LONGEST_PART = 1024
_OVERLAP_SHARE = 16


def forecast_text(
    model: Engine, tokens: Positions, prompt: Prompt | None, goes_on: Callable[[int, int], bool] | None = None
) -> Forecast:
    """For at least one token. Between parts, `goes_on` is told how many are read of how many, and may end the pass."""
    start, length = _start_and_length(model, prompt)
    parts, done = list[Forecast](), 0
    while done < len(tokens) and (not done or goes_on is None or goes_on(done, len(tokens))):
        first = max(0, done - length // _OVERLAP_SHARE)
        parts.append(model.forecast(start, tokens[first : first + length].tolist())[done - first :])
        done += len(parts[-1])
    return Forecast.joined(parts)


def expectation_of(
    model: Engine, tokens: Positions, prompt: Prompt | None = None, goes_on: Callable[[int, int], bool] | None = None
) -> Expectation:
    """`forecast_text`, as a search takes it. A blank `prompt` is one that is not known."""
    return Expectation(forecast_text(model, tokens, prompt, goes_on), prompted=bool(prompt and prompt.text.strip()))


def _start_and_length(model: Engine, prompt: Prompt | None) -> tuple[list[int], int]:
    """What each part is read after, and how many tokens it may have."""
    prompt = prompt or Prompt.of("")
    start = model.unknown_prompt(prompt) if prompt.is_blank else model.encode_prompt(prompt)
    start = start[-max(1, min(LONGEST_PART, model.window // 2)) :]
    return start, max(1, min(LONGEST_PART, model.window - len(start)))


class GrowingForecast:
    """`forecast_text` without a prompt, for the first part of a text that grows. Each token is run once.

    All who read one text as it is written share one: the live view, the stopping rule and the verdict.
    """

    def __init__(self, model: Engine) -> None:
        self._model, self._memory = model, ExitStack()
        self._start, self._length = _start_and_length(model, None)
        self._forecast_more: ForecastMore | None = None
        self._tokens: list[int] = []
        self._parts: list[Forecast] = []

    def of(self, tokens: Positions, most_new: int = LONGEST_PART) -> Forecast:
        """For as many of `tokens` as it reaches with `most_new` more. There is at least one of each."""
        if not self._agrees_with(tokens):
            self.close()
        self._forecast_more = self._forecast_more or self._memory.enter_context(self._model.forecasting(self._start))
        if new := tokens[: self._length][len(self._tokens) :][:most_new].tolist():
            self._parts = [Forecast.joined([*self._parts, self._forecast_more(new)])]
            self._tokens += new
        return self._parts[0][: len(tokens)]

    def so_far(self, tokens: Positions) -> Forecast | None:
        """For as many of `tokens` as it has read already, if any."""
        return self._parts[0][: len(tokens)] if self._parts and self._agrees_with(tokens) else None

    def expectation_of(self, tokens: Positions) -> Expectation:
        """Of any view of the finished text. One that it has not been following gets a pass of its own."""
        if len(tokens) <= self._length and self.so_far(tokens):
            return Expectation(self.of(tokens), prompted=False)
        return expectation_of(self._model, tokens)

    @property
    def tokens_held(self) -> int:
        return len(self._tokens)

    def close(self) -> None:
        """Frees the model's working memory. A later call begins anew."""
        self._memory.close()
        self._forecast_more, self._tokens, self._parts = None, [], []

    def _agrees_with(self, tokens: Positions) -> bool:
        return bool(tokens[: len(self._tokens)].tolist() == self._tokens[: len(tokens)])
