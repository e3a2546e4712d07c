"""Everything on the page for which a model writes."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial

from disc.core.keys import root_secret
from disc.core.semaphore import WeightedSemaphore
from disc.generation import Generation, Stream
from disc.lessons.live import SHARE_OF_TIME, LiveDetector, LiveSchedule, LiveSnapshot
from disc.models.engine import Engine
from disc.models.loading import load_model
from disc.models.presets import preset_for
from disc.models.token_loop import Step
from disc.result import Detection
from disc.until_read import most_tokens
from disc.web import limits
from disc.web.requests import WriteRequest
from disc.web.runtime import visitors, zero_gpu
from disc.web.runtime.jobs import Item, JobQueue, Waiting

_QUEUE, _LONG_TEXTS = JobQueue("Waiting for the model…"), WeightedSemaphore()
# How far past the advised length a text that must read back may run on the GPU time reserved for it.
_SLACK = 2
# The model reads such a text once, but several searches follow.
_TIMES_READ = 3
_OUT_OF_GPU_TIME = "The GPU time that was reserved for this text ran out."


@dataclass(frozen=True)
class Progress:
    text: str
    tokens: int
    warnings: tuple[str, ...] = ()
    result: Generation | None = None
    first_stop: int | None = None
    """Where in the text the model first wanted to stop, if it was made to go on."""
    place: int = 0
    """Its place in line, while a long text waits for memory."""
    snapshot: LiveSnapshot | None = None


@dataclass(frozen=True)
class Written:
    """A visitor's latest text, kept in their session for the other tabs."""

    request: WriteRequest
    result: Generation = field(repr=False)

    @property
    def text(self) -> str:
        return self.result.text

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.result.steps

    @property
    def found(self) -> Detection:
        return self.result.found


def write(
    request: WriteRequest, *, explain: bool = False, live: bool = False
) -> Generator[Progress | Waiting, None, None]:
    """The wait, then the text so far now and then. The last item holds the result.

    With `live`, the detector reads along.
    """
    options, task = request.options, partial(_write_on_gpu, request, explain, live)
    share = partial(_share, request, options.max_new_tokens or 1, min(_most_tokens_held(request), limits.FIRST_TOKENS))
    return _QUEUE.serve(request.model, request.engine, share, task)


def serve(
    request: WriteRequest, tokens: int, task: Callable[[], Generator[Item, None, None]]
) -> Iterator[Item | Waiting]:
    """Runs `task` in its turn at the model, with memory for the prompt and so many more tokens."""
    return _QUEUE.serve(request.model, request.engine, partial(_share, request, tokens, tokens), task)


def _share(request: WriteRequest, asked: int, reserved: int, model: Engine) -> float:
    """Of the engine's rows or of the memory for texts in progress, whichever it needs more of."""
    prompt, begun = model.encode_prompt(request.prompt), _tokens_begun(request)
    model.room_after(prompt, begun + asked)  # A refusal need not wait in line.
    return max(1 / model.rows, (len(prompt) + begun + reserved) * model.bytes_per_token / limits.BYTES_FOR_FIRST_TOKENS)


def _tokens_begun(request: WriteRequest) -> int:
    return request.go_on_from.tokens if request.go_on_from else 0


def _most_tokens_held(request: WriteRequest) -> int:
    """A model that reads the text before it is done, to see if the message is in, holds each token a second time."""
    options, length = request.options, request.options.length(chat=True)
    return most_tokens(length) * (1 + options.with_model) if options.until_read else length


def _tokens_for_gpu(request: WriteRequest) -> int:
    """Time for the longest answer would take most of a visitor's quota, so that needs asking for."""
    options, preset = request.options, preset_for(request.model)
    tokens = options.max_new_tokens or min(options.length(chat=preset.chat), limits.FIRST_TOKENS)
    advised = options.tokens_advised(request.message, request.scheme, preset) if options.until_read else 0
    return max(tokens, options.min_new_tokens, min(_SLACK * advised, limits.NEW_TOKENS))


def _gpu_seconds(request: WriteRequest, _explain: bool = False, live: bool = False, *, reading: bool = True) -> int:
    options, tokens = request.options, _tokens_for_gpu(request)
    readings = reading * options.with_model * (_TIMES_READ if options.until_read else 1)
    read = tokens * readings + _tokens_begun(request) * (1 + readings)
    return zero_gpu.seconds_for(written=round(tokens * (1 + SHARE_OF_TIME * live)), read=read)


def _write(request: WriteRequest, explain: bool, live: bool) -> Generator[Progress, None, None]:
    model, root = load_model(request.model, engine=request.engine), root_secret(request.key)
    deadline, notes = zero_gpu.deadline(_gpu_seconds(request, live=live, reading=False)), list[str]()
    asked = request.prompt, request.message, request.scheme, request.options, request.go_on_from
    with Stream(model, root, *asked, explain=explain) as stream, ExitStack() as permits:
        draft, forecast = stream.draft, stream.forecast
        detector = LiveDetector(request.key, model.vocabulary, request.scheme, forecast)
        reading = LiveSchedule(detector, _QUEUE.visitors) if live else None
        later_bytes = max(0, _most_tokens_held(request) - limits.FIRST_TOKENS) * model.bytes_per_token
        for _ in stream:
            text, tokens = draft.text, len(draft.steps)
            snapshot = reading.of(text, tokens, draft.answer_start) if reading else None
            yield (progress := Progress(text, tokens, stream.warnings, first_stop=draft.first_stop, snapshot=snapshot))
            if time.monotonic() > deadline:
                draft.limit, notes = tokens, [_OUT_OF_GPU_TIME]
            held = tokens - _tokens_begun(request) + (forecast.tokens_held if forecast else 0)
            if later_bytes and held >= limits.FIRST_TOKENS:
                # A long text waits, once, for the memory of all its later tokens. With that, it can always finish.
                share, later_bytes = later_bytes / limits.BYTES_FOR_LATER_TOKENS, 0
                for place in _LONG_TEXTS.wait(permits.enter_context(_LONG_TEXTS.joined(share, visitors.current()))):
                    if forecast:
                        forecast.close()
                    yield replace(progress, place=place)
    result = stream.result
    assert result is not None
    yield Progress(result.text, result.tokens, (*notes, *result.warnings), result)


_write_on_gpu = zero_gpu.on_gpu(_write, _gpu_seconds)
