"""Detection for the page and its endpoint: with the model where that can be had, and else without and saying so."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import gradio as gr

from disc.core.arrays import Positions
from disc.core.prf import root_secret
from disc.detection import Search
from disc.models.forecasting import MOST_TOKENS_READ, forecast_text
from disc.models.line import Line
from disc.models.loading import has_failed, is_loaded, load_model
from disc.reader import read_with_model
from disc.result import Detection
from disc.schemes import Scheme
from disc.schemes.expectation import Expectation
from disc.text.forecast import Forecast
from disc.text.prompt import Prompt
from disc.text.reading import Reading
from disc.text.views import readings, views_for_a_model
from disc.text.vocabulary import Vocabulary, load_vocabulary
from disc.watermark import DEFAULT_FPR
from disc.web import fetching, limits, zero_gpu
from disc.web.open_search import Candidates, OpenSearch, origin, short_name
from disc.web.serving import Desk, Waiting

# Two lines, so that a check without the model never waits behind one with it.
_DESK, _CHECKS = Desk("Reading with the model…"), Line()
_SEARCHED_IN_THE_TIME_OF_ONE_READ = 10

ModelUse = Literal["no", "not offered", "if loaded", "if needed", "yes"]
"""With "if needed", a model that has not loaded is waited for only if the text does not read without it."""


@dataclass(frozen=True)
class Inquiry:
    """A checked request to detect."""

    text: str
    key: str = field(repr=False)
    model: str
    schemes: tuple[Scheme, ...]
    model_use: ModelUse = "no"
    fpr: float = DEFAULT_FPR
    prompt: Prompt = field(default_factory=partial(Prompt.of, ""))
    engine: str = "torch"
    candidates: Candidates | None = None
    """What the detector is to choose from. `model` and `schemes` are then only the likeliest."""
    notes: tuple[str, ...] = ()

    @property
    def may_use_model(self) -> bool:
        return self.model_use not in ("no", "not offered")


@dataclass(frozen=True)
class Answer:
    """A verdict, with the model and the scheme's settings that its plots rest on."""

    found: Detection
    model: str
    scheme: Scheme

    def for_a_table(self, asked: Inquiry) -> Detection:
        """A note names the model and the settings, if they are not the likeliest."""
        if len(self.found.marks) != 1 or (self.model == asked.model and self.scheme in asked.schemes):
            return self.found
        return replace(self.found, notes=(f"Found with: {origin(self.model, self.scheme)}.", *self.found.notes))


def answer(inquiry: Inquiry) -> Iterator[Answer | Waiting]:
    """The wait for the models, if there is one, and then the result."""
    for update in _choose(inquiry, inquiry.candidates) if inquiry.candidates else _as_asked(inquiry):
        if isinstance(update, Detection):
            update = Answer(update, inquiry.model, next(s for s in inquiry.schemes if s.name == update.plotted_scheme))
        if isinstance(update, Answer) and inquiry.notes:
            update = replace(update, found=replace(update.found, notes=(*inquiry.notes, *update.found.notes)))
        yield update


def _as_asked(inquiry: Inquiry) -> Iterator[Detection | Waiting]:
    name, engine, use = inquiry.model, inquiry.engine, inquiry.model_use
    if inquiry.may_use_model and is_loaded(name, engine):
        yield from _with_model(inquiry)
        return
    with _CHECKS.joined(1 / limits.CHECKS_AT_ONCE) as ticket:
        ticket.called.wait()
        found = _search(inquiry, load_vocabulary(name)).without_model()
    if use == "no":
        yield found
    elif use == "not offered":
        yield _without(found, "This host does not run that model")
    elif use == "if loaded" or (use == "if needed" and found.outcome == "read"):
        # A first download takes minutes, and nobody should wait for it who need not.
        yield _without(
            found, f"The model {'could not be loaded' if has_failed(name, engine) else 'has not loaded yet'}"
        )
    else:
        try:
            yield from _with_model(inquiry)
        except OSError:
            if not has_failed(name, engine):
                raise
            yield _without(found, "The model could not be loaded")


def detect(inquiry: Inquiry) -> Detection:
    """`answer`, with the wait shown as the progress of the request."""
    for update in answer(inquiry):
        if isinstance(update, Waiting):
            gr.Progress()((0, None), update.words)
    assert isinstance(update, Answer)
    return update.found


def _choose(inquiry: Inquiry, candidates: Candidates) -> Iterator[Answer | Waiting]:
    if not inquiry.may_use_model:
        candidates = replace(candidates, models=())
    vocabularies = fetching.vocabularies(candidates.tokenizers)
    with _CHECKS.joined(1 / limits.CHECKS_AT_ONCE) as ticket:
        ticket.called.wait()
        root = root_secret(inquiry.key)
        search = OpenSearch(root, inquiry.text, inquiry.fpr, inquiry.schemes, candidates, vocabularies)
    absent: dict[str, str] = {}
    for name in search.models(partial(is_loaded, engine=inquiry.engine)):
        if search.has_use_for(name) and (excuse := (yield from _consult(inquiry, search, name))):
            absent[name] = excuse
    found, model, scheme = search.conclude()
    remarks = [
        f"The model {short_name(name)} {excuse}, so the text was checked without it."
        for name, excuse in absent.items()
        if not search.is_ruled_out(name)
    ]
    if inquiry.model_use != "no" and model not in candidates.models and (found.watermarked or not candidates.models):
        remarks.append(f"This host does not run the model {short_name(model)}, so the text was checked without it.")
    remarks += [
        f"The tokenizer of {short_name(name)} could not be had, so the text was not checked for that model."
        for name in candidates.tokenizers
        if name not in vocabularies and not found.watermarked
    ]
    yield Answer(replace(found, notes=(*remarks, *found.notes)), model, scheme)


def _consult(inquiry: Inquiry, search: OpenSearch, name: str) -> Generator[Waiting, None, str | None]:
    """Let the model read, or return why it did not."""
    engine, use = inquiry.engine, inquiry.model_use

    def expect(view: Reading) -> Expectation:
        [forecast] = _forecast_on_gpu(name, engine, view.tokens)
        return Expectation(forecast, prompted=False)

    def task() -> Generator[None, None, None]:
        search.read_with(name, expect)
        yield None

    if use != "yes" and not is_loaded(name, engine):
        if has_failed(name, engine):
            fetching.retry_model(name, engine)
            return "could not be loaded"
        if use == "if loaded" or search.has_read:
            return "has not loaded yet"
    try:
        with closing(_DESK.serve(name, engine, lambda _: 1 / limits.READINGS_AT_ONCE, task)) as updates:
            yield from filter(None, updates)
    except OSError:
        if not has_failed(name, engine):
            raise
        return "could not be loaded"
    return None


def _forecast(name: str, engine: str, tokens: Positions) -> Generator[Forecast, None, None]:
    yield forecast_text(load_model(name, engine=engine), tokens, None)


# Only the model's pass is reserved for: the searches before and after it stay in the server.
_forecast_on_gpu = zero_gpu.on_gpu(_forecast, lambda _name, _engine, tokens: zero_gpu.seconds_for(read=len(tokens)))


def _with_model(inquiry: Inquiry) -> Iterator[Detection | Waiting]:
    task = partial(_read_on_gpu, inquiry)
    return _DESK.serve(inquiry.model, inquiry.engine, lambda _: 1 / limits.READINGS_AT_ONCE, task)


def _read(inquiry: Inquiry) -> Generator[Detection, None, None]:
    model = load_model(inquiry.model, engine=inquiry.engine)
    yield read_with_model(_search(inquiry, model.vocabulary), model, inquiry.prompt)


def _gpu_seconds(inquiry: Inquiry) -> int:
    views = readings(load_vocabulary(inquiry.model), inquiry.text)
    lengths = [len(view.tokens) for view in views]
    by_model = sum(min(len(view.tokens), MOST_TOKENS_READ) for view in views_for_a_model(views))
    return zero_gpu.seconds_for(read=by_model + max(lengths) // _SEARCHED_IN_THE_TIME_OF_ONE_READ)


_read_on_gpu = zero_gpu.on_gpu(_read, _gpu_seconds)


def _search(inquiry: Inquiry, vocabulary: Vocabulary) -> Search:
    root = root_secret(inquiry.key)
    return Search(root, vocabulary, inquiry.text, inquiry.fpr, inquiry.schemes, inquiry.prompt.text)


def _without(found: Detection, reason: str) -> Detection:
    return replace(found, notes=(f"{reason}, so the text was checked without it.", *found.notes))
