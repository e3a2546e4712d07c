"""The tab "How it works". Start here: this file puts the lessons in order, and contents.py lists them.

wheel.py, rule.py      the idea as a wheel of words, and as the paper's interval
stepper.py             a real text, token by token
own_word.py            a word's way into a text and back, drawn by journey.py
model_help.py          why a model helps
studying.py            the one text that those three take apart; source.py names it above each
dials.py, figures.py   the pictures in SVG, and those in Plotly
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import gradio as gr

from disc.core.errors import EXPECTED_ERRORS
from disc.lessons.message_path import SCHEME
from disc.web import examples, limits, prompts
from disc.web.host import DEMO_KEY, Host
from disc.web.how_it_works import contents, rule, source, studying, wheel
from disc.web.how_it_works.model_help import ModelHelp
from disc.web.how_it_works.own_word import OwnWord, checked_word
from disc.web.how_it_works.stepper import Stepper
from disc.web.how_it_works.studying import OpenStudy, Study
from disc.web.runtime import writing, zero_gpu
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.writing import Written
from disc.web.ui import markup
from disc.web.ui.latest_text import LatestText, checksum
from disc.web.ui.widgets import DETECTS_QUIETLY, USES_MODEL_QUIETLY, Updates

_FEWEST_TOKENS = 80


def build(host: Host, latest: LatestText, tab: gr.Tab) -> None:
    contents.build()
    wheel.build()
    rule.build()
    _RealText(host).connect(latest, tab)


def _write(host: Host, scheme: str, message: str) -> Iterator[tuple[Any, Any]]:
    """Gives the status, and at last the text. The key is the public one, since the lesson shows all its workings."""
    try:
        checked_word(message)
        request = host.write_request(
            None, prompts.first(host.models[0]), DEMO_KEY, message, scheme, 4, min_new_tokens=_FEWEST_TOKENS
        )
        for progress in writing.write(request, explain=True):
            if isinstance(progress, Waiting):
                yield markup.caption(progress.words), gr.skip()
            elif progress.result:
                yield "", Written(request, progress.result)
            else:
                yield markup.caption(f"Writing: {progress.tokens:,} tokens."), gr.skip()
    except EXPECTED_ERRORS as error:
        yield markup.problem(error), gr.skip()


class _RealText:
    """The three parts that take a real text apart. Whoever writes one only makes it the latest, and they follow."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._opened = gr.State(OpenStudy(), time_to_live=limits.SESSION_SECONDS)
        self._stepper, self._word = Stepper(self._opened), OwnWord()
        self._parts = self._stepper, self._word, ModelHelp()

    def connect(self, latest: LatestText, tab: gr.Tab) -> None:
        stepper, word, written = self._stepper, self._word, latest.written
        for scheme, button in stepper.write.items():
            write = partial(_write, self._host, scheme, str(examples.MESSAGES[scheme]))
            latest.set_by(button.click(write, None, [stepper.progress, written], **USES_MODEL_QUIETLY))
        starts, write = [word.write.click, word.word.submit], partial(_write, self._host, SCHEME.name)
        latest.set_by(gr.on(starts, write, word.word, [word.status, written], **USES_MODEL_QUIETLY))

        latest.watch(source.LATEST)
        outputs = [self._opened, *(view for part in self._parts for view in (*part.source.views, *part.views))]
        opens = gr.on(latest.due_on(tab), self._open, [written, self._opened], outputs, **DETECTS_QUIETLY)
        # In an event of its own, since Gradio can lose a plot or a visibility that a generator's next item skips.
        reads = opens.then(self._read_unasked, self._opened, outputs, **DETECTS_QUIETLY)
        asks = [part.source.read.click for part in self._parts]
        stepper.redraw_after(reads)
        stepper.redraw_after(gr.on(asks, self._read, self._opened, outputs, **USES_MODEL_QUIETLY))

    def _open(self, written: Written | None, opened: OpenStudy) -> Updates:
        if opened.study and opened.study.written is written:
            return {self._opened: opened}
        try:
            study = opened.study = studying.of_latest(self._host, written)
        except EXPECTED_ERRORS as error:
            # As a result that is still to come, it keeps an earlier text's parts faded.
            return {part.source.name: source.LATEST.working([checksum(written)], str(error)) for part in self._parts}
        return {self._opened: opened} | self._show(study) | self._stepper.start(study)

    def _read_unasked(self, opened: OpenStudy) -> Iterator[Updates]:
        """On ZeroGPU a model's pass comes out of the visitor's small quota, so there it waits for the button."""
        yield from [{self._opened: opened}] if zero_gpu.ACTIVE else self._read(opened)

    def _read(self, opened: OpenStudy) -> Iterator[Updates]:
        study = opened.study
        if not study or study.reading.helped is not None:
            yield {self._opened: opened}
            return
        try:
            yield self._say(markup.caption("The model is reading it…"), may_ask=False)
            for update in studying.with_model(study):
                if opened.study is not study:
                    return
                if isinstance(update, Waiting):
                    yield self._say(markup.caption(update.words), may_ask=False)
            assert isinstance(update, Study)
        except EXPECTED_ERRORS as error:
            yield self._say(markup.problem(error), may_ask=True)
            return
        opened.study = update
        yield self._show(update)

    def _say(self, html: str, *, may_ask: bool) -> Updates:
        return {view: new for part in self._parts for view, new in part.source.say(html, may_ask=may_ask).items()}

    def _show(self, study: Study) -> Updates:
        shown = {view: new for part in self._parts for view, new in part.show(study).items()}
        return shown | self._say("", may_ask=zero_gpu.ACTIVE and study.reading.helped is None)
