"""Everything on the page for which a model writes."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

from disc.core.semaphore import WeightedSemaphore
from disc.generation import Generation, Stream
from disc.lessons.live import SHARE_OF_TIME, LiveDetector, LiveSchedule, LiveSnapshot
from disc.models.engine import Engine
from disc.models.forecasting import GrowingForecast
from disc.models.loading import load_model
from disc.models.token_loop import Draft, Step
from disc.result import Detection
from disc.until_read import MOST_TOKENS_UNTIL_READ
from disc.watermark import Watermark
from disc.web import limits, presets
from disc.web.requests import WriteRequest
from disc.web.runtime import visitors, zero_gpu
from disc.web.runtime.jobs import Item, JobQueue, Waiting

_QUEUE, _LONG_TEXTS = JobQueue("Waiting for the model…"), WeightedSemaphore()
# How far past the advised length a text that must read back may run on the GPU time reserved for it.
_SLACK = 2
# The model reads such a text once, but each sentence is followed by a search.
_TIMES_READ = 3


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
    snapshot: LiveSnapshot | None = None


@dataclass(frozen=True)
class Written:
    """A visitor's latest text, kept in their session for the other tabs."""

    request: WriteRequest
    text: str
    steps: tuple[Step, ...] = field(repr=False)
    found: Detection = field(repr=False)
    first_stop: int | None = None

    @classmethod
    def of(cls, request: WriteRequest, last: Progress) -> "Written":
        assert last.result is not None
        return cls(request, last.text, last.steps, last.result.found, last.result.first_stop)


def write(
    request: WriteRequest, *, explain: bool = False, live: bool = False
) -> Generator[Progress | Waiting, None, None]:
    """The wait, then the text so far now and then. The last item holds the steps, and for a marked text the result.

    With `live`, the detector reads along.
    """
    most = request.sampling.max_new_tokens
    if request.sampling.until_read:
        most = _tokens_held(request, max(most, MOST_TOKENS_UNTIL_READ))
    first = min(most, limits.FIRST_TOKENS)
    task = partial(_write_within_memory, request, explain, live, most - first)
    return _QUEUE.serve(
        request.model, request.engine, partial(_share, request, request.sampling.max_new_tokens, first), task
    )


def serve(
    request: WriteRequest, tokens: int, task: Callable[[], Generator[Item, None, None]]
) -> Iterator[Item | Waiting]:
    """Runs `task` in its turn at the model, with memory for the prompt and so many more tokens."""
    return _QUEUE.serve(request.model, request.engine, partial(_share, request, tokens, tokens), task)


def _share(request: WriteRequest, asked: int, reserved: int, model: Engine) -> float:
    """Of the engine's rows or of the memory for texts in progress, whichever it needs more of."""
    prompt = model.encode_prompt(request.prompt)
    model.room_after(prompt, asked)  # A refusal need not wait in line.
    return max(1 / model.rows, (len(prompt) + reserved) * model.bytes_per_token / limits.BYTES_FOR_FIRST_TOKENS)


def _tokens_held(request: WriteRequest, written: int) -> int:
    """The model that reads along, to see when the message is in, holds each token a second time."""
    return written * (2 if request.sampling.until_read and request.sampling.with_model else 1)


def _write_within_memory(
    request: WriteRequest, explain: bool, live: bool, later_tokens: int
) -> Generator[Progress, None, None]:
    """A long text waits, once, for the memory of all its later tokens. Those that have it can always finish."""
    later_bytes = later_tokens * load_model(request.model, engine=request.engine).bytes_per_token
    with ExitStack() as stack, closing(_write_on_gpu(request, explain, live)) as updates:
        for progress in updates:
            yield progress
            if later_bytes and not progress.steps and _tokens_held(request, progress.tokens) >= limits.FIRST_TOKENS:
                share, later_bytes = later_bytes / limits.BYTES_FOR_LATER_TOKENS, 0
                permit = stack.enter_context(_LONG_TEXTS.joined(share, visitors.current()))
                for place in _LONG_TEXTS.wait(permit):
                    yield replace(progress, place=place)


def _gpu_seconds(request: WriteRequest, _explain: bool = False, live: bool = False) -> int:
    sampling, tokens = request.sampling, request.sampling.max_new_tokens
    if sampling.until_read:
        chat = load_model(request.model, engine=request.engine).uses_template(request.prompt)
        preset = replace(presets.for_model(request.model), chat=chat)
        advised = preset.tokens_advised(request.message, request.scheme, sampling)
        tokens = max(tokens, min(_SLACK * advised, MOST_TOKENS_UNTIL_READ))
    readings = sampling.with_model * (_TIMES_READ if sampling.until_read else 1)
    return zero_gpu.seconds_for(written=round(tokens * (1 + SHARE_OF_TIME * live)), read=tokens * readings)


def _write(request: WriteRequest, explain: bool, live: bool) -> Generator[Progress, None, None]:
    model = load_model(request.model, engine=request.engine)
    draft, stream, reading = Draft(model, request.prompt, request.sampling, explain=explain), None, None
    deadline = zero_gpu.deadline(_gpu_seconds(request, live=live))
    if request.key is not None:
        forecast = GrowingForecast(model) if request.sampling.with_model else None
        stream = Stream(draft, Watermark(request.key, model.vocabulary), request.message, request.scheme, forecast)
        detector = LiveDetector(request.key, model.vocabulary, request.scheme, forecast)
        reading = LiveSchedule(detector, _QUEUE.visitors) if live else None
    with closing(stream or draft.write()) as pieces:
        for _ in pieces:
            text, tokens, warnings = draft.text, len(draft.steps), stream.warnings if stream else ()
            snapshot = reading.of(text, tokens, draft.answer_start) if reading else None
            yield Progress(text, tokens, warnings, first_stop=draft.first_stop, snapshot=snapshot)
            if time.monotonic() > deadline:
                raise OSError("The GPU time reserved for this text ran out. A greater length in tokens reserves more.")
    result = stream.result if stream else None
    yield Progress(draft.text, len(draft.steps), result.warnings if result else (), result, tuple(draft.steps))


_write_on_gpu = zero_gpu.on_gpu(_write, _gpu_seconds)
