"""Everything on the page for which a model writes."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

from disc.generation import Generation, Stream
from disc.lessons.glimpse import Follower
from disc.models.engine import Engine
from disc.models.line import Line
from disc.models.loading import load_model
from disc.models.token_loop import Draft, Step
from disc.result import Detection
from disc.until_read import MOST_TOKENS_UNTIL_READ
from disc.watermark import Watermark
from disc.web import limits, presets, zero_gpu
from disc.web.host import Order
from disc.web.live import SHARE_OF_TIME, LiveReading, Sight
from disc.web.serving import Desk, Item, Waiting

_DESK, _LONG_TEXTS = Desk("Waiting for the model…"), Line()
# How far past the advised length a text that must read back may run on the GPU time reserved for it.
_SLACK = 2
# The model reads such a text as it grows and again when it is done, and each sentence is followed by a search.
_TIMES_READ = 4


@dataclass(frozen=True)
class Progress:
    text: str
    tokens: int
    warnings: tuple[str, ...] = ()
    result: Generation | None = None
    steps: tuple[Step, ...] = ()
    first_stop: int | None = None
    """Where in the text the model first wanted to stop, if it was made to go on."""
    place: int = 0
    """Its place in line, while a long text waits for memory."""
    sight: Sight | None = None


@dataclass(frozen=True)
class Written:
    """A visitor's latest text, kept in their session for the other tabs."""

    order: Order
    text: str
    steps: tuple[Step, ...] = field(repr=False)
    found: Detection = field(repr=False)
    first_stop: int | None = None

    @classmethod
    def of(cls, order: Order, last: Progress) -> "Written":
        assert last.result is not None
        return cls(order, last.text, last.steps, last.result.found, last.result.first_stop)


def write(order: Order, *, explain: bool = False, live: bool = False) -> Iterator[Progress | Waiting]:
    """The wait, then the text so far now and then. The last item holds the steps, and for a marked text the result.

    With `live`, the detector reads along.
    """
    most = order.sampling.max_new_tokens
    if order.sampling.until_read:
        most = _tokens_held(order, max(most, MOST_TOKENS_UNTIL_READ))
    first = min(most, limits.FIRST_TOKENS)
    task = partial(_write_within_memory, order, explain, live, most - first)
    return _DESK.serve(order.model, order.engine, partial(_share, order, order.sampling.max_new_tokens, first), task)


def serve(order: Order, tokens: int, task: Callable[[], Generator[Item, None, None]]) -> Iterator[Item | Waiting]:
    """Runs `task` in its turn at the model, with memory for the prompt and so many more tokens."""
    return _DESK.serve(order.model, order.engine, partial(_share, order, tokens, tokens), task)


def _share(order: Order, asked: int, reserved: int, model: Engine) -> float:
    """Of the engine's rows or of the memory for texts in progress, whichever it needs more of."""
    prompt = model.encode_prompt(order.prompt)
    model.room_after(prompt, asked)  # A refusal need not wait in line.
    return max(1 / model.rows, (len(prompt) + reserved) * model.bytes_per_token / limits.BYTES_FOR_FIRST_TOKENS)


def _tokens_held(order: Order, written: int) -> int:
    """The model that reads along, to see when the message is in, holds each token a second time."""
    return written * (2 if order.sampling.until_read and order.sampling.with_model else 1)


def _write_within_memory(order: Order, explain: bool, live: bool, later_tokens: int) -> Generator[Progress, None, None]:
    """A long text waits, once, for the memory of all its later tokens. Those that have it can always finish."""
    later_bytes = later_tokens * load_model(order.model, engine=order.engine).bytes_per_token
    with ExitStack() as stack, closing(_write_on_gpu(order, explain, live)) as updates:
        for progress in updates:
            yield progress
            if later_bytes and not progress.steps and _tokens_held(order, progress.tokens) >= limits.FIRST_TOKENS:
                ticket = stack.enter_context(_LONG_TEXTS.joined(later_bytes / limits.BYTES_FOR_LATER_TOKENS))
                later_bytes = 0
                for place in _LONG_TEXTS.wait(ticket):
                    yield replace(progress, place=place)


def _gpu_seconds(order: Order, _explain: bool = False, live: bool = False) -> int:
    sampling, tokens = order.sampling, order.sampling.max_new_tokens
    if sampling.until_read:
        chat = load_model(order.model, engine=order.engine).uses_template(order.prompt)
        preset = replace(presets.for_model(order.model), chat=chat)
        advised = preset.tokens_advised(order.message, order.scheme, sampling)
        tokens = max(tokens, min(_SLACK * advised, MOST_TOKENS_UNTIL_READ))
    readings = sampling.with_model * (_TIMES_READ if sampling.until_read else 1)
    return zero_gpu.seconds_for(written=round(tokens * (1 + SHARE_OF_TIME * live)), read=tokens * readings)


def _write(order: Order, explain: bool, live: bool) -> Generator[Progress, None, None]:
    model = load_model(order.model, engine=order.engine)
    draft, stream, reading = Draft(model, order.prompt, order.sampling, explain=explain), None, None
    deadline = zero_gpu.deadline(_gpu_seconds(order, live=live))
    with ExitStack() as stack:
        if order.key is not None:
            stream = Stream(draft, Watermark(order.key, model.vocabulary), order.message, order.scheme)
        if order.key is not None and live:
            follower = stack.enter_context(closing(Follower(order.key, model, order.scheme)))
            reading = LiveReading(follower, _DESK.visitors, with_model=order.sampling.with_model)
        for _ in stack.enter_context(closing(stream or draft.write())):
            text, tokens, warnings = draft.text, len(draft.steps), stream.warnings if stream else ()
            sight = reading.of(text, tokens) if reading else None
            yield Progress(text, tokens, warnings, first_stop=draft.first_stop, sight=sight)
            if time.monotonic() > deadline:
                raise OSError("The GPU time reserved for this text ran out. A greater length in tokens reserves more.")
    result = stream.result if stream else None
    yield Progress(draft.text, len(draft.steps), result.warnings if result else (), result, tuple(draft.steps))


_write_on_gpu = zero_gpu.on_gpu(_write, _gpu_seconds)
