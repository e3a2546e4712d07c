"""Everything on the page that runs a model."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice

from disc.core.arrays import Weights
from disc.generation import Generation, Stream
from disc.models.loading import load_model
from disc.models.sampling import Step, sample_steps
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
    """The text so far, now and then. The last item holds the result."""
    model = load_model(order.model)
    watermark = Watermark(order.key or "", model.vocabulary)
    stream = Stream(model, watermark, order.prompt, order.message, order.scheme, order.sampling, _explain=explain)
    with closing(stream):
        yield from _paced(Progress(stream.text, len(stream._steps), stream.warnings) for _ in stream)
    assert stream.result is not None
    yield Progress(stream.text, stream.result.tokens, stream.result.warnings, stream.result, tuple(stream._steps))


@on_gpu
def write_plain(order: Order) -> Iterator[Progress]:
    model = load_model(order.model)
    prompt, sampling = model.encode_prompt(order.prompt), order.sampling
    model.room_after(prompt, sampling.max_new_tokens)
    steps: list[Step] = []

    def updates() -> Iterator[Progress]:
        source = sample_steps(model, prompt, None, sampling, lambda: len(steps) >= sampling.min_new_tokens)
        for step in islice(source, sampling.max_new_tokens):
            steps.append(step)
            text = model.vocabulary.decode([each.chosen.token for each in steps])
            yield Progress(text.rstrip("\ufffd"), len(steps), steps=tuple(steps))

    yield from _paced(updates())


@on_gpu
def next_token_probabilities(order: Order) -> Iterator[Weights]:
    model = load_model(order.model)
    prompt = model.encode_prompt(order.prompt)
    model.room_after(prompt, 1)
    yield order.sampling.probabilities(next(model.logits(prompt)))
