"""How it works: the lessons in the order of teaching, and the one text that the last two share."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import gradio as gr

from disc.lessons.carriers import SCHEME
from disc.web import limits, markup, presets, studying, writing
from disc.web.host import DEMO_KEY, Host
from disc.web.serving import Waiting
from disc.web.studying import Study
from disc.web.tabs import contents, rule, stepper, wheel
from disc.web.tabs.model_help import ModelHelp
from disc.web.tabs.own_word import OwnWord, checked_word
from disc.web.widgets import DETECTS_QUIETLY, USES_MODEL_QUIETLY
from disc.web.writing import Written

_READING = "Reading it with the model…"


def _show(study: Study | None) -> tuple[Any, ...]:
    return *OwnWord.show(study), *ModelHelp.show(study)


def _open(host: Host, written: Written | None, study: Study | None) -> tuple[Any, ...]:
    """It runs no model, and keeps a reading that one has made."""
    if written and written.text.strip() and not (study and study.written == written):
        study = studying.without_model(host, written)
    return study, *_show(study)


def _read(study: Study | None) -> Iterator[tuple[Any, Any]]:
    """Gives the status, and at last the study with the model's reading."""
    try:
        if not study or not study.written:
            raise ValueError("The page no longer has your text. Write a new one.")
        for update in studying.with_model(study.written):
            if isinstance(update, Waiting):
                yield markup.caption(update.words), gr.skip()
            else:
                yield "", replace(study, reading=update)
    except markup.EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.skip()


def _write(host: Host, word: str) -> Iterator[tuple[Any, Any, Any]]:
    """Gives the status, the text and its study. The key is the public one, since the lesson shows all its workings."""
    preset, same = presets.for_model(host.models[0]), gr.skip()
    sampling = replace(preset.sampling, until_read=True, with_model=True)
    try:
        checked_word(word)
        order = host.order(None, preset.prompt, sampling, DEMO_KEY, word, SCHEME.name, 4)
        for progress in writing.write(order, explain=True):
            if isinstance(progress, Waiting):
                yield markup.caption(progress.words), same, same
            elif not progress.result:
                yield markup.caption(f"Writing until the word reads back: {progress.tokens:,} tokens."), same, same
        assert isinstance(progress, writing.Progress) and progress.result
        written = Written.of(order, progress)
        study = studying.without_model(host, written)
    except markup.EXPECTED_ERRORS as error:
        yield markup.problem(error), same, same
        return
    yield markup.caption(_READING), written, study
    for status, read in _read(study):
        yield status, same, read


def build(host: Host, written: gr.State, tab: gr.Tab) -> None:
    contents.build()
    wheel.build()
    rule.build()
    step_after = stepper.build(host, written, tab)
    word, comparison = OwnWord(), ModelHelp()

    study, views = gr.State(None, time_to_live=limits.SESSION_SECONDS), [*word.views, *comparison.views]
    tab.select(partial(_open, host), [written, study], [study, *views], **DETECTS_QUIETLY)
    starts = [word.write.click, word.word.submit]
    writes = gr.on(starts, partial(_write, host), word.word, [word.status, written, study], **USES_MODEL_QUIETLY)
    step_after(writes.then)
    readings = [
        part.read.click(_read, study, [part.read_status, study], **USES_MODEL_QUIETLY) for part in (word, comparison)
    ]
    for event in (writes, *readings):
        event.then(_show, study, views, **DETECTS_QUIETLY)
