"""The tab "How it works". Start here: this file puts the lessons in order, and contents.py lists them.

wheel.py, rule.py      the idea as a wheel of words, and as the paper's interval
stepper.py             a real text, token by token
own_word.py            a word's way into a text and back, drawn by journey.py
model_help.py          why a model helps. It shares the text of studying.py with own_word.py
dials.py, figures.py   the pictures in SVG, and those in Plotly
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import gradio as gr

from disc.core.errors import EXPECTED_ERRORS
from disc.lessons.message_path import SCHEME
from disc.web import limits, presets
from disc.web.host import DEMO_KEY, Host
from disc.web.how_it_works import contents, rule, stepper, studying, wheel
from disc.web.how_it_works.model_help import ModelHelp
from disc.web.how_it_works.own_word import OwnWord, checked_word
from disc.web.how_it_works.studying import Study
from disc.web.runtime import writing
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.writing import Written
from disc.web.ui import markup
from disc.web.ui.latest_text import LatestText
from disc.web.ui.widgets import DETECTS_QUIETLY, USES_MODEL_QUIETLY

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
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.skip()


def _write(host: Host, word: str) -> Iterator[tuple[Any, Any, Any]]:
    """Gives the status, the text and its study. The key is the public one, since the lesson shows all its workings."""
    preset, same = presets.for_model(host.models[0]), gr.skip()
    sampling = replace(preset.sampling, until_read=True, with_model=True)
    try:
        checked_word(word)
        request = host.write_request(None, preset.prompt, sampling, DEMO_KEY, word, SCHEME.name, 4)
        for progress in writing.write(request, explain=True):
            if isinstance(progress, Waiting):
                yield markup.caption(progress.words), same, same
            elif not progress.result:
                yield markup.caption(f"Writing until the word reads back: {progress.tokens:,} tokens."), same, same
        assert isinstance(progress, writing.Progress) and progress.result
        written = Written.of(request, progress)
        study = studying.without_model(host, written)
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), same, same
        return
    yield markup.caption(_READING), written, study
    for status, read in _read(study):
        yield status, same, read


def build(host: Host, latest: LatestText, tab: gr.Tab) -> None:
    written = latest.written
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
