"""The tab "Try to break it". Start here, with its layout and events.

challenges.py   the marked texts to edit
scoreboard.py   a visitor's edits and their effect; survival.py has the automatic ones
break_it.js     reads again after a pause, and keeps the game in links and over a reload
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import gradio as gr

from disc.batch.results import Result
from disc.core.errors import EXPECTED_ERRORS
from disc.result import Detection
from disc.web import examples
from disc.web.break_it import challenges, scoreboard, survival
from disc.web.break_it.challenges import Challenge, Target
from disc.web.break_it.scoreboard import EditAttempt
from disc.web.host import Host
from disc.web.runtime.writing import Written
from disc.web.ui import markup
from disc.web.ui.latest_text import LatestText
from disc.web.ui.markup import about, working
from disc.web.ui.verdict import verdict
from disc.web.ui.widgets import COMPUTES, DETECTS, IN_BROWSER, Updates, lesson, plot, slider

_WRONG_KEY = "Use a wrong key"
_ATTACKS = [*survival.ATTACKS, _WRONG_KEY]
_SOURCES = [("Token scheme example", "token"), ("Paper's scheme example", "paper"), ("My latest text", "mine")]
_STRENGTHS = range(91)
_OPENING = """
## Try to break it

This text hides a message. **How few words must you change before it no longer reads?** Edit the text yourself, or let
an attack do it. Then challenge a friend to do it with fewer.
"""
_LESSON = """
### Why the message is hard to remove

The message is spread over the whole text. Each word's share of it depends on the few words before, so an edit spoils
that word and the next few, and the rest survives. Edits that are spread out do more harm than edits side by side.

The **paper's scheme** has one weak spot: every word's share also depends on the text's opening, so a change in the
first few words loses everything. Cut off 5% of the start in each scheme and compare. In return, its texts are
independent of each other, while the token scheme repeats its choice whenever the same few words return.
"""


class _Choices(NamedTuple):
    written: Written | None
    source: str
    attack: str
    percent: int
    text: str
    key: str

    def __repr__(self) -> str:
        return "_Choices(key=<hidden>)"


@dataclass
class _Game:
    """What the tab remembers of a visitor."""

    turn: int = 0
    """A request whose turn has passed shows nothing more."""
    latest_seen: str | None = None
    carried: Challenge | None = None
    """From a link, or the visitor's own text from before a reload."""
    opened: tuple[Challenge, str, Target, EditAttempt | None] | None = field(default=None, repr=False)
    """That challenge, the key that it was read with, and the results."""
    target: Target | None = None


def build(host: Host, latest: LatestText, tab: gr.Tab) -> None:
    _BreakIt(host).connect(latest.written, tab)


class _BreakIt:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._example_curves: dict[tuple[str, str], tuple[Any, ...]] = {}
        lesson(_OPENING)
        self._goal = gr.HTML(elem_id="goal")
        with gr.Row(elem_id="breaking"):
            with gr.Column(min_width=300, scale=8, elem_id="attacks"):
                self._source = gr.Radio(_SOURCES, value="token", label="Text")
                self._key = gr.Textbox(
                    label="The text's key", type="password", info="Then press Enter.", visible=False, elem_id="game-key"
                )
                self._attack = gr.Radio(
                    _ATTACKS, value=_ATTACKS[0], label="Attack", info="Each starts from the unedited text."
                )
                self._percent = slider("Edit strength, % of words", _STRENGTHS[0], _STRENGTHS[-1], 10, 5)
            with gr.Column(min_width=300, scale=9):
                self._text = gr.Textbox(
                    label="The edited text",
                    info="Type here. It is read again when you pause.",
                    lines=13,
                    max_lines=13,
                    autoscroll=False,
                    elem_id="edited",
                )
                with gr.Row(elem_classes="buttons"):
                    self._undo = gr.Button("Undo all edits", size="md", min_width=120, elem_id="undo-edits")
                    gr.Button("Copy challenge link", variant="primary", size="md", elem_id="copy-challenge")
            with gr.Column(min_width=300, scale=9):
                self._score = gr.HTML(elem_id="score")
        with gr.Row():
            self._before, self._after = self._verdict("Before"), self._verdict("After")
        self._add_curves()
        lesson(_LESSON)
        self._pause = gr.Button("Read again", elem_id="edit-paused", elem_classes="for-scripts")
        self._receive = gr.Button("Open the challenge", elem_id="challenge-arrived", elem_classes="for-scripts")
        self._record = gr.HTML(elem_id="game", elem_classes="for-scripts")

    @staticmethod
    def _verdict(name: str) -> gr.HTML:
        with gr.Column(min_width=300, elem_classes="plot-column"):
            gr.Markdown(f"**{name} the edits**")
            return gr.HTML(elem_id=name.lower())

    def _add_curves(self) -> None:
        with gr.Row(visible=False) as row:
            evidence = plot(
                "plot-edit-evidence",
                "Evidence as the attack grows, without the model.",
                "The watermark is found while the curve is above the threshold.",
            )
            recovery = plot(
                "plot-edit-recovery",
                "Recovery, without the model.",
                f"Out of {survival.TRIALS} trials; the message is lost before the mark is.",
            )
        self._curves: list[Any] = [row, evidence, recovery]

    def connect(self, written: gr.State, tab: gr.Tab) -> None:
        game, packed = gr.State(_Game()), gr.Textbox(visible=False)
        controls: list[Any] = [self._source, self._attack, self._percent, self._text, self._key]
        inputs = [game, written, *controls]
        outputs = [*controls, self._goal, self._score, self._before, self._after, self._record]
        wiring: dict[str, Any] = DETECTS | {"outputs": outputs, "show_progress_on": self._score}
        gr.on(
            [tab.select, self._receive.click],
            self._on_open,
            [packed, *inputs],
            js="(_, ...others) => [disc.takeGame(), ...others]",
            **wiring | {"trigger_mode": "multiple"},
        )
        gr.on([self._source.input, self._attack.input, self._percent.input], self._on_attack, inputs, **wiring)
        gr.on([self._pause.click, self._key.submit], self._on_pause, inputs, **wiring)
        self._undo.click(self._on_undo, inputs, **wiring)
        self._text.change(js="() => disc.editChanged()", **IN_BROWSER)
        gr.on(
            [self._before.change, self._attack.change],
            self._sweep,
            [game, self._source, self._attack],
            self._curves,
            show_progress_on=self._curves[1:],
            **COMPUTES,
        )

    def _on_open(self, packed: str, game: _Game, *values: Any) -> Iterator[Updates]:
        """Coming back to the tab keeps an edit, unless its text has been replaced."""
        choices = _Choices(*values)
        seen, game.latest_seen = game.latest_seen, choices.written.text if choices.written else None
        if packed:
            yield from self._resume(packed, game, choices)
        elif not game.turn or (choices.source == "mine" and seen != game.latest_seen):
            yield from self._on_attack(game, *choices)
        else:
            yield {self._text: gr.skip()}

    def _resume(self, packed: str, game: _Game, choices: _Choices) -> Iterator[Updates]:
        try:
            sent = challenges.unpack(packed)
            challenge = Challenge.checked(sent)
            text = challenges.as_in_a_box(sent.get("edited", challenge.original))
        except EXPECTED_ERRORS as error:
            yield {self._goal: markup.problem(error)}
            return
        source, offered = sent.get("source"), _SOURCES
        if source not in list(examples.MESSAGES):
            game.carried, source = challenge, "carried"
            offered = [*_SOURCES, ("My earlier text" if challenge.attempt is None else "The challenge", source)]
        attack = sent["attack"] if sent.get("attack") in _ATTACKS else _ATTACKS[0]
        percent = sent["percent"] if sent.get("percent") in _STRENGTHS else 0
        choices = choices._replace(source=source, attack=attack, percent=percent, text=text)
        shown = {self._source: gr.update(choices=offered, value=source), self._attack: attack, self._percent: percent}
        yield from self._read(game, choices, shown | {self._text: text})

    def _on_undo(self, game: _Game, *values: Any) -> Iterator[Updates]:
        choices = _Choices(*values)._replace(percent=0)
        if choices.attack == _WRONG_KEY:
            choices = choices._replace(attack=_ATTACKS[0])
        yield from self._start_again(game, choices, {self._attack: choices.attack, self._percent: 0})

    def _on_attack(self, game: _Game, *values: Any) -> Iterator[Updates]:
        yield from self._start_again(game, _Choices(*values), {})

    def _on_pause(self, game: _Game, *values: Any) -> Iterator[Updates]:
        yield from self._read(game, _Choices(*values), {})

    def _start_again(self, game: _Game, choices: _Choices, shown: Updates) -> Iterator[Updates]:
        own = {"mine": choices.written and choices.written.text, "carried": game.carried and game.carried.original}
        text = (examples.texts() | own)[choices.source] or ""
        if choices.attack != _WRONG_KEY:
            text = survival.attacked(text, choices.attack, choices.percent / 100)
        yield from self._read(game, choices._replace(text=text), shown | {self._text: text} if text else shown)

    def _read(self, game: _Game, choices: _Choices, shown: Updates) -> Iterator[Updates]:
        """`shown` appears at once, and the results follow."""
        turn = game.turn = game.turn + 1
        carried = game.carried if choices.source == "carried" else None
        shown = shown | {self._score: working("Reading…"), self._after: ""}
        shown[self._key] = gr.update(visible=bool(carried and carried.key_owner == "visitor"))
        if carried:
            shown[self._record] = _record(carried, choices)
        yield shown
        target, results = None, {self._before: "", self._goal: "", self._record: shown.get(self._record, "")}
        try:
            target, senders = self._target(game, choices)
            results[self._record] = _record(carried or target.as_challenge(self._host), choices)
            results[self._before] = about(target.text, _card(target.unedited))
            results[self._goal] = scoreboard.goal(senders) if senders else ""
            results |= self._judged(target, senders, choices)
        except EXPECTED_ERRORS as error:
            results[self._score] = markup.problem(error)
        if turn == game.turn:
            game.target = target
            yield results

    def _judged(self, target: Target, senders: EditAttempt | None, choices: _Choices) -> Updates:
        text, wrong_key = choices.text or "", choices.attack == _WRONG_KEY
        mine = EditAttempt.judged(target, text, wrong_key=wrong_key)
        score = scoreboard.score(target, mine, senders, wrong_key=wrong_key) + scoreboard.highlighted(mine.changes)
        return {self._score: about(text, score), self._after: about(text, _card(mine.found, wrong_key=wrong_key))}

    def _target(self, game: _Game, choices: _Choices) -> tuple[Target, EditAttempt | None]:
        """With the sender's attempt, if there is one."""
        if choices.source == "mine":
            return challenges.own(choices.written), None
        if choices.source != "carried":
            return challenges.example(choices.source), None
        carried, opened = game.carried, game.opened
        if carried is None:
            raise ValueError("The server has forgotten this challenge. Reload the page.")
        if opened is None or opened[:2] != (carried, choices.key):
            target = challenges.received(self._host, carried, choices.key)
            senders = None if carried.attempt is None else EditAttempt.judged(target, carried.attempt)
            opened = game.opened = carried, choices.key, target, senders
        return opened[2:]

    def _sweep(self, game: _Game, source: str, attack: str, progress: gr.Progress = gr.Progress()) -> tuple[Any, ...]:
        nothing = gr.update(visible=False), gr.skip(), gr.skip()
        is_example = source in examples.MESSAGES
        try:
            target = challenges.example(source) if is_example else game.target
            if target is None or attack == _WRONG_KEY:
                return nothing
            curves = self._example_curves.get((source, attack))
            curves = curves or survival.curves(target, attack, lambda done: progress(done, "Editing and detecting"))
        except EXPECTED_ERRORS:
            return nothing  # The score above it names the cause.
        if is_example:
            self._example_curves[source, attack] = curves
        return gr.update(visible=True), *curves


def _card(found: Detection, *, wrong_key: bool = False) -> str:
    return verdict(Result("", found), "a wrong key" if wrong_key else "the text's own key", brief=True)


def _record(challenge: Challenge, choices: _Choices) -> str:
    """What the browser needs for a link or a reload, which is never the key."""
    game = asdict(challenge) | {"source": choices.source, "attack": choices.attack, "percent": choices.percent}
    return f'<div data-game="{markup.escape(json.dumps(game))}"></div>'
