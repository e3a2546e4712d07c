"""Detection for the page and its endpoint: with the models that can be had, and else without them and saying so."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import gradio as gr

from disc.core.arrays import Positions
from disc.core.display import short_name
from disc.core.prf import root_secret
from disc.core.semaphore import WeightedSemaphore
from disc.detection.hypotheses import SearchSpace
from disc.detection.search import Search
from disc.models.forecasting import MOST_TOKENS_READ, expectation_of
from disc.models.loading import has_failed, is_loaded, load_model
from disc.result import Detection
from disc.schemes.likelihood import Expectation
from disc.text.prompt import Prompt
from disc.text.views import TokenizedView
from disc.web import limits
from disc.web.requests import DetectRequest
from disc.web.runtime import fetching, zero_gpu
from disc.web.runtime.jobs import JobQueue, Waiting

# Two queues, so that a check without the model never waits behind one with it.
_QUEUE, _CHECKS = JobQueue("Reading with the model…"), WeightedSemaphore()


def stream(request: DetectRequest) -> Iterator[Detection | Waiting]:
    """The wait for the models, if there is one, and then the result."""
    vocabularies = fetching.vocabularies(request.tokenizers)
    models = request.models if request.may_use_model else ()
    keys = tuple(map(root_secret, (request.key, *request.old_keys)))
    space = SearchSpace(
        keys, vocabularies, request.schemes, models, request.any_size, request.second_opinions, request.ids
    )
    with _CHECKS.joined(1 / limits.CHECKS_AT_ONCE) as permit:
        permit.granted.wait()
        search = Search(space, request.text, request.fpr, request.prompt.text)
    absent: dict[str, str] = {}
    for name in search.models(partial(is_loaded, engine=request.engine)):
        if search.has_use_for(name) and (reason := (yield from _read_with(request, search, name))):
            absent[name] = reason
    found = search.conclude()
    remarks = [
        f"The model {short_name(name)} {reason}, so the text was checked without it."
        for name, reason in absent.items()
        if not search.is_ruled_out(name)
    ]
    if request.model_use != "no" and found.tokenizer not in models and (found.watermarked or not models):
        name = short_name(found.tokenizer or "")
        remarks.append(f"This host does not run the model {name}, so the text was checked without it.")
    remarks += [
        f"The tokenizer of {short_name(name)} could not be had, so the text was not checked for that model."
        for name, vocabulary in vocabularies.items()
        if not (vocabulary or found.watermarked)
    ]
    yield replace(found, notes=(*request.notes, *remarks, *found.notes))


def detect(request: DetectRequest) -> Detection:
    """`stream`, with the wait shown as the progress of the request."""
    for update in stream(request):
        if isinstance(update, Waiting):
            gr.Progress()((0, None), update.words)
    assert isinstance(update, Detection)
    return update


def _read_with(request: DetectRequest, search: Search, name: str) -> Generator[Waiting, None, str | None]:
    """Lets the model read in its turn, or returns the reason why it did not."""
    engine, use = request.engine, request.model_use

    def expect(view: TokenizedView) -> Expectation:
        [expectation] = expectation_on_gpu(name, engine, view.tokens, request.prompt)
        return expectation

    def task() -> Generator[None, None, None]:
        search.read_with(name, expect)
        yield None

    if use != "yes" and not is_loaded(name, engine):
        if has_failed(name, engine):
            fetching.retry_model(name, engine)
            return "could not be loaded"
        # A first download takes minutes, and nobody should wait for it who need not.
        if use == "if loaded" or search.has_read:
            return "has not loaded yet"
    try:
        with closing(_QUEUE.serve(name, engine, lambda _: 1 / limits.READINGS_AT_ONCE, task)) as updates:
            yield from filter(None, updates)
    except OSError:
        if not has_failed(name, engine):
            raise
        return "could not be loaded"
    return None


def _expectation(
    name: str, engine: str, tokens: Positions, prompt: Prompt | None
) -> Generator[Expectation, None, None]:
    yield expectation_of(load_model(name, engine=engine), tokens, prompt)


def _gpu_seconds(_name: str, _engine: str, tokens: Positions, _prompt: Prompt | None) -> int:
    return zero_gpu.seconds_for(read=min(len(tokens), MOST_TOKENS_READ))


expectation_on_gpu = zero_gpu.on_gpu(_expectation, _gpu_seconds)
"""One pass of a model. GPU time is reserved only for that: the searches before and after it stay in the server."""
