"""Detection for the page and its endpoint: with the models that can be had, and else without them and saying so."""

import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, zip_longest
from typing import NamedTuple, Self

import gradio as gr
import numpy as np

from disc.core.arrays import Positions
from disc.core.display import short_name
from disc.core.keys import root_secret
from disc.detection.hypotheses import SearchSpace
from disc.detection.notes import NOT_LOADED, TRY_THE_MODEL, model_absent
from disc.detection.search import Search
from disc.models.forecasting import MOST_TOKENS_READ, expectation_of
from disc.models.loading import has_failed, is_loaded, load_model
from disc.result import Detection
from disc.schemes.likelihood import Expectation
from disc.text.prompt import Prompt
from disc.text.views import TokenizedView
from disc.web import limits
from disc.web.requests import DetectRequest, GpuRun
from disc.web.runtime import fetching, zero_gpu
from disc.web.runtime.jobs import JobQueue, Waiting

# Two queues, so that a check without the model never waits behind one with it.
_QUEUE, _CHECKS = JobQueue("Reading with the model…"), JobQueue("Reading…")
# Enough for three models to read one view of a long text, in a sixth of the smallest daily quota.
_TOKENS_IN_ONE_RUN = 6400

_GPU_SPARED = "The message is sure without the model, so none of your GPU quota was spent."
_RUN_SPENT = "Texts that are opened together share one GPU run, and an earlier one took it. Check this one on its own."
_RUN_TOO_SHORT = "One GPU run was too short to read this text with every model and in every form. Check a part of it."


class _Pass(NamedTuple):
    """A model, and the tokens of one view that it reads."""

    model: str
    tokens: tuple[int, ...]

    @classmethod
    def of(cls, model: str, tokens: Positions) -> Self:
        return cls(model, tuple(tokens[:MOST_TOKENS_READ].tolist()))


def stream(request: DetectRequest) -> Iterator[Detection | Waiting]:
    """The wait, if there is one, and then the result."""
    vocabularies = fetching.vocabularies(request.tokenizers)
    models = request.models if request.may_use_model else ()
    keys = tuple(map(root_secret, (request.key, *request.old_keys)))
    space = SearchSpace(
        keys, vocabularies, request.schemes, models, request.any_size, request.second_opinions, request.ids
    )
    search = yield from _search_in_turn(space, request)
    names = search.models(partial(is_loaded, engine=request.engine))
    remarks = yield from (_read_in_one_run if zero_gpu.ACTIVE else _read_one_by_one)(request, search, names)
    found = search.conclude()
    if request.model_use != "no" and found.tokenizer not in models and (found.watermarked or not models):
        name = short_name(found.tokenizer or "")
        remarks.append(f"This host does not run the model {name}, so the text was checked without it.")
    remarks += [
        f"The tokenizer of {short_name(name)} could not be had, so the text was not checked for that model."
        for name, vocabulary in vocabularies.items()
        if not (vocabulary or found.watermarked)
    ]
    advice = (note for note in found.notes if note != TRY_THE_MODEL or request.model_use == "no")
    yield replace(found, notes=(*request.notes, *remarks, *advice))


def detect(request: DetectRequest) -> Detection:
    """`stream`, with the wait shown as the progress of the request."""
    for update in stream(request):
        if isinstance(update, Waiting):
            gr.Progress()((0, None), update.words)
    assert isinstance(update, Detection)
    return update


def expectation_on_gpu(
    name: str, engine: str, tokens: Positions, prompt: Prompt | None
) -> Generator[Expectation, None, None]:
    """One pass of a model, in a run of its own."""
    return _expectations_on_gpu([_Pass.of(name, tokens)], engine, {name: prompt})


def _search_in_turn(space: SearchSpace, request: DetectRequest) -> Generator[Waiting, None, Search]:
    def task() -> Generator[Search, None, None]:
        yield Search(space, request.text, request.fpr, request.prompt.text)

    with closing(_CHECKS.serve_without_model(1 / limits.CHECKS_AT_ONCE, task)) as updates:
        for update in updates:
            if isinstance(update, Search):
                return update
            yield update
    raise AssertionError("A task ends with its last item, or with an error.")


def _read_one_by_one(
    request: DetectRequest, search: Search, names: Sequence[str]
) -> Generator[Waiting, None, list[str]]:
    """Lets each model read what those before it have left. Returns remarks on those that could not."""
    absent: dict[str, str] = {}
    for name in names:
        if search.has_use_for(name) and (reason := (yield from _read_with(request, search, name))):
            absent[name] = reason
    return _remarks_on(absent, search)


def _read_with(request: DetectRequest, search: Search, name: str) -> Generator[Waiting, None, str | None]:
    """Lets the model read in its turn, or returns the reason why it did not."""
    engine, use = request.engine, request.model_use

    def expect(view: TokenizedView) -> Expectation:
        [expectation] = expectation_on_gpu(name, engine, view.tokens, request.prompt_for(name))
        return expectation

    if use != "yes" and not is_loaded(name, engine):
        if has_failed(name, engine):
            fetching.retry_model(name, engine)
            return NOT_LOADED
        # A first download takes minutes, and nobody should wait for it who need not.
        if use == "if loaded" or search.has_read:
            return "has not loaded yet"
    try:
        yield from _in_turn(name, engine, partial(search.read_with, name, expect))
    except OSError:
        if not has_failed(name, engine):
            raise
        return NOT_LOADED
    return None


def _read_in_one_run(
    request: DetectRequest, search: Search, names: Sequence[str]
) -> Generator[Waiting, None, list[str]]:
    """ZeroGPU counts a visitor's runs. So the passes that the search may ask for are made beforehand, in one."""
    is_needed = partial(search.has_use_for, again=False)
    if not (needed := list(filter(is_needed, names))):
        return [_GPU_SPARED] if any(map(search.has_use_for, names)) else []
    # All were loaded at the start, since a worker has only the models from before its fork.
    ready = [name for name in needed if is_loaded(name, request.engine)]
    wanted, run = _passes_wanted(search, ready), request.shared_run or GpuRun()
    made: dict[_Pass, Expectation] = {}

    def expect(name: str, view: TokenizedView) -> Expectation | None:
        return made.get(_Pass.of(name, view.tokens))

    def read() -> None:
        passes = _within_one_run(wanted)
        prompts = {name: request.prompt_for(name) for name in ready}
        made.update(zip(passes, list(_expectations_on_gpu(passes, request.engine, prompts)), strict=False))
        for name in dict.fromkeys(each.model for each in made):
            if search.has_use_for(name):
                search.read_with(name, partial(expect, name))

    if ready and not run.why_gone:
        run.why_gone = _RUN_SPENT
        try:
            yield from _in_turn(ready[0], request.engine, read)
        except zero_gpu.NoGpuError as error:
            run.why_gone = str(error)
    remarks = _remarks_on({name: NOT_LOADED for name in needed if name not in ready}, search)
    if len(made) < len(wanted) and any(map(is_needed, ready)):
        return [_RUN_TOO_SHORT if made else f"The text was checked without the model. {run.why_gone}", *remarks]
    return remarks


def _passes_wanted(search: Search, names: Sequence[str]) -> list[_Pass]:
    """Each model's likeliest view, then each one's second, and so on."""
    by_model = ([_Pass.of(name, view.tokens) for view in search.views_for(name)] for name in names)
    return list(dict.fromkeys(filter(None, chain.from_iterable(zip_longest(*by_model)))))


def _within_one_run(wanted: Sequence[_Pass]) -> list[_Pass]:
    """A pass is made whole or not at all, since another length would be another hypothesis."""
    passes, room = [], _TOKENS_IN_ONE_RUN
    for each in wanted:
        if len(each.tokens) <= room:
            passes.append(each)
            room -= len(each.tokens)
    return passes


def _remarks_on(absent: Mapping[str, str], search: Search) -> list[str]:
    return [model_absent(name, reason) for name, reason in absent.items() if not search.is_ruled_out(name)]


def _in_turn(name: str, engine: str, read: Callable[[], None]) -> Iterator[Waiting]:
    def task() -> Generator[None, None, None]:
        read()
        yield None

    with closing(_QUEUE.serve(name, engine, lambda _: 1 / limits.READINGS_AT_ONCE, task)) as updates:
        yield from filter(None, updates)


def _expectations(
    passes: Sequence[_Pass], engine: str, prompts: Mapping[str, Prompt | None]
) -> Generator[Expectation, None, None]:
    """For the first pass, and as many more as there is time for."""
    deadline = zero_gpu.deadline(_gpu_seconds(passes))
    for name, tokens in passes:
        yield expectation_of(load_model(name, engine=engine), np.array(tokens), prompts[name])
        if time.monotonic() > deadline:
            return


def _gpu_seconds(passes: Sequence[_Pass], *_: object) -> int:
    return zero_gpu.seconds_for(read=sum(len(each.tokens) for each in passes))


# GPU time is reserved only for the passes: the searches before and after them stay in the server.
_expectations_on_gpu = zero_gpu.on_gpu(_expectations, _gpu_seconds)
