"""Which is marked? The answer stays on the server until the visitor has guessed."""

import secrets
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import gradio as gr

from disc.core.display import HEADLINES, counted, show_message, show_p_value
from disc.core.errors import EXPECTED_ERRORS
from disc.detection.options import DEFAULT_FPR
from disc.lessons.quiz import Quiz
from disc.models.presets import preset_for
from disc.result import Detection
from disc.schemes.paper import PaperScheme
from disc.web import examples, limits
from disc.web.host import Host
from disc.web.requests import WriteRequest
from disc.web.runtime import detecting, lesson_tasks
from disc.web.runtime.jobs import Waiting
from disc.web.ui import markup
from disc.web.ui.subject import Subject
from disc.web.ui.widgets import IN_BROWSER, USES_MODEL_QUIETLY

_SIDES = ("A", "B")
_MOST_TOKENS = 300
_KEY_BYTES = 16
_READING = markup.caption("The detector, which has the key, is reading…")
_ROUND = Subject(
    "round", "The prompt or a setting has changed. Press “Write two texts” for a new round. Your score stays."
)


def _request(host: Host, scheme: str, temperature: float, top_k: int, prompt: str) -> WriteRequest:
    """As long as the message needs. The key is new, since with the page's the first tab would give the answer."""
    key, message = secrets.token_hex(_KEY_BYTES), str(examples.MESSAGES[scheme])
    request = host.write_request(
        None, prompt, key, message, scheme, PaperScheme.message_bits, temperature=temperature, top_k=top_k, system=""
    )
    length = min(
        request.options.tokens_advised(request.message, request.scheme, preset_for(request.model)), _MOST_TOKENS
    )
    return replace(request, options=replace(request.options, min_new_tokens=length, max_new_tokens=length))


def _passage(side: str, text: str) -> str:
    return (
        f'<h3>Text {side}</h3><div class="passage" role="region" tabindex="0" aria-label="Text {side}">'
        f"{markup.escape(text)}</div>"
    )


def _score(quiz: Quiz, right: bool, marked_side: int) -> str:
    return markup.card(
        "read" if right else "unsure",
        f"{'Right' if right else 'Wrong'}: text {_SIDES[marked_side]} is marked",
        f"Your score: {quiz.right} of {counted(quiz.rounds, 'round')}. Guessing gives {quiz.rounds / 2:g} on average, "
        f"and does at least as well as you {_how_often(quiz.chance_by_guessing)}.",
    )


def _truth(side: int, guessed: int, marked_side: int) -> str:
    """It stands under the button, since on a phone the score is a screen further down."""
    outcome = "" if side != guessed else "Right. " if side == marked_side else "Wrong. "
    return f'<p class="truth">{outcome}Text {_SIDES[side]} is {"marked" if side == marked_side else "not marked"}.</p>'


def _how_often(chance: float) -> str:
    if chance == 1:
        return "every time"
    return f"about once in {1 / chance:,.0f} games" if chance < 0.1 else f"in {min(chance, 0.99):.0%} of such games"


def _verdict(found: Detection, marked: bool) -> str:
    message = "" if found.message is None else f"Message: {show_message(found.message)}. "
    mistake = ""
    if marked and not found.watermarked:
        mistake = "The detector missed it: this text gave it too little evidence."
    elif found.watermarked and not marked:
        mistake = f"This is a false alarm, as at most 1 in {1 / found.fpr:,.0f} unmarked texts gives."
    title = f"The detector: {HEADLINES[found.outcome].lower()}"
    return markup.card(found.outcome, title, f"{message}p = {show_p_value(found.log10_p)}.", mistake)


class QuizPanel:
    def __init__(self, host: Host, settings: list[Any], start: gr.Button) -> None:
        """`settings` are the scheme, the temperature, top-k and the prompt."""
        self._host = host
        self._quiz = gr.State(Quiz(), time_to_live=limits.SESSION_SECONDS)
        self._status = gr.HTML(elem_id="quiz-status")
        self._texts, self._guesses, self._verdicts = list[gr.HTML](), list[gr.Button](), list[gr.HTML]()
        with gr.Column(visible=False, elem_classes=_ROUND.follower) as self._board:
            with gr.Row(elem_id="quiz"):
                for side in _SIDES:
                    with gr.Column(min_width=300):
                        self._texts.append(gr.HTML(elem_id=f"quiz-text-{side.lower()}"))
                        self._guesses.append(gr.Button(f"{side} is marked", variant="primary"))
                        self._verdicts.append(gr.HTML(elem_id=f"quiz-verdict-{side.lower()}"))
            self._score = gr.HTML(elem_id="quiz-score")
        self._again = gr.Button("Next round", visible=False)

        outputs: list[Any] = [self._quiz, self._status, self._board, self._score, self._again]
        outputs += [*self._texts, *self._guesses, *self._verdicts]
        gr.on([start.click, self._again.click], self._deal, [self._quiz, *settings], outputs, **USES_MODEL_QUIETLY)
        for place, button in enumerate(self._guesses):
            button.click(partial(self._reveal, place), self._quiz, outputs, **USES_MODEL_QUIETLY)
        _ROUND.watch(settings, [self._status])
        # The progress, and then the new texts, appear above this button and may be out of sight.
        show = "document.getElementById('quiz-status').scrollIntoView({ block: 'start' })"
        self._again.click(js=f"() => void {show}", **IN_BROWSER)

    def _deal(self, quiz: Quiz, scheme: str, temperature: float, top_k: int, prompt: str) -> Iterator[dict[Any, Any]]:
        asked, no_button = (scheme, temperature, top_k, prompt), {self._again: gr.update(visible=False)}
        try:
            request = _request(self._host, scheme, temperature, top_k, prompt)
            for pair in lesson_tasks.write_pair(request):
                if isinstance(pair, Waiting):
                    words = pair.words
                else:
                    words = f"Writing both texts out of sight: {pair.tokens / request.options.min_new_tokens:.0%}."
                yield {self._status: _ROUND.working(asked, words)} | no_button
        except EXPECTED_ERRORS as error:
            yield {self._status: markup.problem(error), self._board: gr.update(visible=False)} | no_button
            return
        assert not isinstance(pair, Waiting)
        texts = quiz.deal(pair, request.key)
        words = f"Round {quiz.rounds + 1}. One of these texts hides “{request.message!s}”. A round allows one guess."
        yield {
            self._quiz: quiz,
            self._status: _ROUND.about(asked, markup.card("", "", words)),
            self._board: gr.update(visible=True),
            self._score: "",
            **no_button,
            **dict(zip(self._texts, map(_passage, _SIDES, texts), strict=True)),
            **dict.fromkeys(self._verdicts, ""),
            **_switched(self._guesses, on=True),
        }

    def _reveal(self, side: int, quiz: Quiz) -> Iterator[dict[Any, Any]]:
        ended = quiz.guess(side)
        if ended is None:
            yield {self._verdicts[side]: markup.caption("That round is over. Write two more texts to guess again.")}
            return
        truths = [_truth(place, side, ended.marked_side) for place in range(len(_SIDES))]
        # Every item repeats these, since Gradio can lose an update that the next item skips.
        buttons = {self._again: gr.update(visible=True), **_switched(self._guesses, on=False)}
        yield {
            self._quiz: quiz,
            self._score: _score(quiz, side == ended.marked_side, ended.marked_side),
            **{verdict: truth + _READING for verdict, truth in zip(self._verdicts, truths, strict=True)},
            **buttons,
        }
        for place, (text, verdict) in enumerate(zip(ended.texts, self._verdicts, strict=True)):
            for shown in self._read(text, ended.key, place == ended.marked_side):
                if quiz.dealt is not ended:  # A verdict must not stand beside the next round's text.
                    return
                yield {verdict: truths[place] + shown, **buttons}

    def _read(self, text: str, key: str, marked: bool) -> Iterator[str]:
        try:
            request = self._host.detect_request(text, key, None, PaperScheme.message_bits, DEFAULT_FPR, "yes")
            for update in detecting.stream(request):
                yield markup.caption(update.words) if isinstance(update, Waiting) else _verdict(update, marked)
        except EXPECTED_ERRORS as error:
            yield markup.problem(error)


def _switched(buttons: list[gr.Button], *, on: bool) -> dict[Any, Any]:
    return {button: gr.update(interactive=on) for button in buttons}
