"""Everything on the page for which a model writes."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

from disc.core.arrays import Weights
from disc.generation import Generation, Stream
from disc.models.loading import load_model
from disc.models.token_loop import Draft, Step
from disc.result import Detection
from disc.watermark import Watermark
from disc.web.host import Order
from disc.web.zero_gpu import on_gpu

# Each update costs the server and the browser work that the model could use.
_SECONDS_BETWEEN_UPDATES = 0.15


@dataclass(frozen=True)
class Progress:
    text: str
    tokens: int
    warnings: tuple[str, ...] = ()
    result: Generation | None = None
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Written:
    """A visitor's latest text, kept in their session for the other tabs."""

    order: Order
    text: str
    steps: tuple[Step, ...] = field(repr=False)
    found: Detection = field(repr=False)


def _paced(updates: Iterator[Progress]) -> Iterator[Progress]:
    due, update = 0.0, None
    for update in updates:
        if time.monotonic() >= due:
            yield update
            due, update = time.monotonic() + _SECONDS_BETWEEN_UPDATES, None
    if update:
        yield update


@on_gpu
def write(order: Order, *, explain: bool = False) -> Iterator[Progress]:
    """The text so far, now and then. The last item holds the steps, and for a marked text the result."""
    model = load_model(order.model)
    draft, stream = Draft(model, order.prompt, order.sampling, explain=explain), None
    if order.key is not None:
        stream = Stream(draft, Watermark(order.key, model.vocabulary), order.message, order.scheme)
    with closing(stream or draft.write()) as pieces:
        yield from _paced(Progress(draft.text, len(draft.steps), stream.warnings if stream else ()) for _ in pieces)
    result = stream.result if stream else None
    yield Progress(draft.text, len(draft.steps), result.warnings if result else (), result, tuple(draft.steps))


@on_gpu
def next_token_probabilities(order: Order) -> Iterator[Weights]:
    model = load_model(order.model)
    prompt = model.encode_prompt(order.prompt)
    model.room_after(prompt, 1)
    yield order.sampling.probabilities(next(model.logits(prompt)))
