"""The text that the lessons take apart: the ready-made one, or a visitor's, read without the model or with it."""

import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial

from disc.core.messages import Payload
from disc.core.prf import root_secret
from disc.lessons.carriers import SCHEME, Carrier, carriers
from disc.lessons.rereading import Rereading, reread
from disc.models.forecasting import forecast_text
from disc.models.loading import load_model
from disc.text.views import readings, views_for_a_model
from disc.text.vocabulary import CHAT_MODEL, load_vocabulary
from disc.web import worked_example, writing, zero_gpu
from disc.web.host import DEMO_KEY, Host, Order
from disc.web.serving import Waiting
from disc.web.writing import Written

_EXAMPLE_LOCK = threading.Lock()


@dataclass(frozen=True)
class Study:
    """`written` is None for the ready-made text. Where its word cannot be followed, `obstacle` says why."""

    text: str
    reading: Rereading
    written: Written | None = None
    payload: Payload | None = None
    carriers: list[Carrier] = field(default_factory=list, repr=False)
    obstacle: str = ""


def example() -> Study:
    """A class that opens the tab together reads it once."""
    with _EXAMPLE_LOCK:
        return _example()


@cache
def _example() -> Study:
    saved, payload = worked_example.WorkedExample(), Payload.of(worked_example.MESSAGE)
    root, vocabulary = root_secret(DEMO_KEY), load_vocabulary(CHAT_MODEL)
    reading = reread(root, vocabulary, saved.text, SCHEME, saved.forecast)
    return Study(saved.text, reading, None, payload, carriers(root, vocabulary, payload, saved.tokens, saved.opening))


def without_model(host: Host, written: Written) -> Study:
    order = written.order
    root, vocabulary = root_secret(order.key or ""), load_vocabulary(order.model)
    study = Study(written.text, reread(root, vocabulary, written.text, order.scheme, None), written)
    if order.scheme != SCHEME:
        return replace(study, obstacle="hides a single shift, with no letters to follow")
    # Each token's piece, and the votes for other messages, would show a forger which tokens to keep and which to swap.
    if order.key == host.own_key != DEMO_KEY:
        return replace(study, obstacle="was written with the host's secret key, whose workings stay hidden")
    payload, tokens = Payload.of(order.message), [step.chosen.token for step in written.steps]
    opening = sum(step.in_opening for step in written.steps)
    return replace(study, payload=payload, carriers=carriers(root, vocabulary, payload, tokens, opening))


def with_model(written: Written) -> Iterator[Rereading | Waiting]:
    order = written.order
    tokens = min(len(written.steps), order.sampling.max_new_tokens)
    return writing.serve(order, tokens, partial(_reread_on_gpu, order, written.text))


def _reread(order: Order, text: str) -> Generator[Rereading, None, None]:
    model = load_model(order.model, engine=order.engine)
    forecast = partial(forecast_text, model, prompt=None)
    yield reread(root_secret(order.key or ""), model.vocabulary, text, order.scheme, forecast)


def _gpu_seconds(order: Order, text: str) -> int:
    # One view's worth more, for the searches.
    lengths = [len(view.tokens) for view in views_for_a_model(readings(load_vocabulary(order.model), text))]
    return zero_gpu.seconds_for(read=sum(lengths) + max(lengths, default=0))


_reread_on_gpu = zero_gpu.on_gpu(_reread, _gpu_seconds)
