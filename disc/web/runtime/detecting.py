"""Detection for the page and its endpoint. All that it adds to the library's is how a model is waited for."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import gradio as gr

from disc.core.arrays import Positions
from disc.core.display import short_name
from disc.core.keys import root_secret
from disc.detection import search
from disc.detection.notes import NOT_LOADED, model_absent
from disc.detection.options import DetectOptions
from disc.detection.search import Expect, OpenModel
from disc.models.forecasting import expectation_of
from disc.models.loading import has_failed, is_loaded, load_model
from disc.result import Detection
from disc.schemes.likelihood import Expectation
from disc.text.views import TokenizedView
from disc.web import limits
from disc.web.requests import Allowance, DetectRequest
from disc.web.runtime import fetching, zero_gpu
from disc.web.runtime.jobs import JobQueue, Waiting

# Two queues, so that a check without the model never waits behind one with it.
_QUEUE, _CHECKS = JobQueue("Reading with the model…"), JobQueue("Reading…")
# A run reserves time for the first of these, a sixth of the smallest daily quota. A GPU that is quick reads more.
_TOKENS_RESERVED, _MOST_TOKENS_IN_A_RUN, _SHARE_OF_A_RUN_FOR_READING = 6400, 16_000, 0.6

_GPU_SPARED = "The message is sure without the model, so none of your GPU quota was spent."
_RUN_SPENT = "Texts that are opened together share one GPU run, and an earlier one took it. Check this one on its own."

Tell = Callable[[Waiting], None]


class _GpuNeeded(Exception):
    """Ends a search in the server, so that it can be made anew in one run on ZeroGPU."""


def stream(request: DetectRequest) -> Iterator[Detection | Waiting]:
    """The wait, if there is one, and then the result."""
    return _CHECKS.watch(lambda tell: tell(detect_in_turn(request, tell)))


def detect(request: DetectRequest) -> Detection:
    """`stream`, with the wait shown as the progress of the request."""
    for update in stream(request):
        if isinstance(update, Waiting):
            gr.Progress()((0, None), update.words)
    assert isinstance(update, Detection)
    return update


def detect_in_turn(request: DetectRequest, tell: Tell) -> Detection:
    """In this thread. It holds one turn at a time: first among the checks, and then among the readings of a model."""
    allowance, engine, use = request.allowance or Allowance(limits.TOKENS_READ), request.engine, request.model_use

    def take_turn(name: str, share_done: float | None = None) -> None:
        """Anew for each part of a long text, so that others need not wait for all of it."""
        turn.close()
        show = lambda waiting: tell(replace(waiting, share_done=share_done))  # noqa: E731
        turn.enter_context(_QUEUE.turn(name, engine, lambda _: 1 / limits.READINGS_AT_ONCE, show))

    def open_model(name: str, is_needed: bool) -> Expect | str:
        if zero_gpu.ACTIVE and not is_needed:
            return _GPU_SPARED
        if allowance.why_gone:
            return f"The text was checked without the model. {allowance.why_gone}"
        if not is_loaded(name, engine) and (use != "yes" or zero_gpu.ACTIVE):
            if has_failed(name, engine):
                fetching.retry_model(name, engine)
                return model_absent(name, NOT_LOADED)
            # A first download takes minutes, and nobody should wait for it who need not.
            if use == "if loaded" or not is_needed:
                return model_absent(name, "has not loaded yet")
        try:
            take_turn(name)
        except OSError:
            if not has_failed(name, engine):
                raise
            return model_absent(name, NOT_LOADED)
        if zero_gpu.ACTIVE:
            raise _GpuNeeded
        return partial(_expect, request, name, allowance, partial(take_turn, name))

    with ExitStack() as turn:
        turn.enter_context(_CHECKS.turn("", "", lambda _: 1 / limits.CHECKS_AT_ONCE, tell))
        try:
            return _search(request, open_model)
        except _GpuNeeded:
            allowance.why_gone = _RUN_SPENT
        try:
            [found] = _search_on_gpu(request)
        except zero_gpu.NoGpuError as error:
            allowance.why_gone = str(error)
            return _search(request, open_model)
        return found


def _search(request: DetectRequest, open_model: OpenModel) -> Detection:
    vocabularies, models = fetching.vocabularies(request.tokenizers), request.models if request.may_use_model else ()
    options = DetectOptions(
        tuple(map(root_secret, (request.key, *request.old_keys))),
        vocabularies,
        request.schemes,
        models,
        request.any_size,
        request.second_opinions,
        request.ids,
        request.fpr,
        request.prompt.text,
        request.searches,
        request.in_a_batch,
    )
    found, remarks = search.detect(request.text, options, None if request.model_use == "no" else open_model), []
    if request.model_use != "no" and found.tokenizer not in models and (found.watermarked or not models):
        remarks.append(model_absent(found.tokenizer or "", "does not run on this host"))
    remarks += [
        f"The tokenizer of {short_name(name)} could not be had, so the text was not checked for that model."
        for name, vocabulary in vocabularies.items()
        if not (vocabulary or found.watermarked)
    ]
    return replace(found, notes=(*request.notes, *remarks, *found.notes))


def _expect(
    request: DetectRequest,
    name: str,
    allowance: Allowance,
    between_parts: Callable[[float], object],
    view: TokenizedView,
) -> Expectation | None:
    def goes_on(done: int, total: int) -> bool:
        between_parts(done / total)
        return allowance.covers(done)

    if not allowance.covers(0):
        return None
    expectation = expectation_of(
        load_model(name, engine=request.engine), view.tokens, request.prompt_for(name), goes_on
    )
    allowance.tokens -= len(expectation.forecast)
    if allowance.tokens <= 0 and not allowance.why_gone:
        allowance.why_gone = f"It reads {limits.TOKENS_READ:,} tokens at once here. Check this text on its own."
    return expectation


def _search_in_one_run(request: DetectRequest) -> Generator[Detection, None, None]:
    """ZeroGPU counts a visitor's runs, and only the search knows which passes it needs."""
    seconds = _SHARE_OF_A_RUN_FOR_READING * _gpu_seconds(request)
    allowance = Allowance(_MOST_TOKENS_IN_A_RUN, time.monotonic() + seconds)

    def open_model(name: str, _: bool) -> Expect | str:
        # All were loaded at the start, since a worker has only the models from before its fork.
        if not is_loaded(name, request.engine):
            return model_absent(name, NOT_LOADED)
        if not allowance.covers(0):
            return model_absent(name, "had no time left in this GPU run")
        return partial(_expect, request, name, allowance, float)

    yield _search(request, open_model)


def _gpu_seconds(request: DetectRequest) -> int:
    """For a pass by each model, and two more for the searches and any passage. A token has some four characters."""
    return zero_gpu.seconds_for(read=min(_TOKENS_RESERVED, (len(request.models) + 2) * len(request.text) // 4))


def _expectation(name: str, engine: str, tokens: Positions) -> Generator[Expectation, None, None]:
    yield expectation_of(load_model(name, engine=engine), tokens)


_search_on_gpu = zero_gpu.on_gpu(_search_in_one_run, _gpu_seconds)
expectation_on_gpu = zero_gpu.on_gpu(
    _expectation, lambda _name, _engine, tokens: zero_gpu.seconds_for(read=len(tokens))
)
"""One pass of a model without a prompt, in a run of its own."""
