"""The tab "Try to break it". Start here, with its layout and events.

game.py         what is chosen, and what the tab remembers of a visitor
challenges.py   the marked texts to edit, and the search that judges the edits
scoreboard.py   a visitor's edits and their effect; survival.py has the automatic ones
break_it.js     keeps what a visitor typed, and carries the game in links and over a reload
"""

import json
import secrets
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import gradio as gr

from disc.batch.results import Result
from disc.core.errors import EXPECTED_ERRORS
from disc.result import Detection
from disc.web import examples, limits
from disc.web.break_it import challenges, scoreboard, survival
from disc.web.break_it.challenges import Challenge, Target
from disc.web.break_it.game import EDITS, MINE, UNEDITED, Choices, Game, Opened
from disc.web.break_it.scoreboard import EditAttempt
from disc.web.host import Host
from disc.web.ui import markup
from disc.web.ui.latest_text import LatestText, checksum
from disc.web.ui.subject import Subject
from disc.web.ui.verdict import verdict
from disc.web.ui.widgets import AT_ONCE, COMPUTES, DETECTS, IN_BROWSER, Updates, lesson, plot, slider

_WRONG_KEY = "Use a wrong key"
_ATTACKS = [*survival.ATTACKS, _WRONG_KEY]
_SOURCES = [("Token scheme example", "token"), ("Paper's scheme example", "paper"), ("My latest text", "mine")]
_STRENGTHS = range(91)
_FIRST_STRENGTH = 10
_CURVES = Subject("curves", "Editing and detecting…")
_OPENING = """
## Try to break it

This text hides a message. **How few words must you change before it no longer reads?** Edit the text yourself, or let
an attack do it. Then challenge a friend to do it with fewer.

A model writes in **tokens**: words, or parts of words. The token scheme marks each token as a whole, and the paper's
scheme marks its bits.
"""
_LESSON = """
### Why the message is hard to remove

The message is spread over the whole text. Each word's share of it depends on the few words before, so an edit spoils
that word and the next few, and the rest survives. Edits that are spread out do more harm than edits side by side.

The **paper's scheme** has one weak spot: every word's share also depends on the text's opening, so a change in the
first few words loses everything. Cut off 5% of the start in each scheme and compare. In return, its texts are
independent of each other, while the token scheme repeats its choice whenever the same few words return.
"""


def build(host: Host, latest: LatestText, tab: gr.Tab) -> None:
    _BreakIt(host).connect(latest, tab)


class _BreakIt:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._examples: dict[Challenge, Target] = {}
        self._example_curves: dict[tuple[Challenge, str], tuple[Any, ...]] = {}
        lesson(_OPENING)
        self._goal = gr.HTML(elem_id="goal")
        with gr.Row(elem_id="breaking"):
            with gr.Column(min_width=300, scale=8, elem_id="attacks"):
                self._source = gr.Radio(_SOURCES, value="token", label="Text")
                self._key = gr.Textbox(label="The text's key", type="password", visible=False, elem_id="game-key")
                self._attack = gr.Radio(
                    _ATTACKS,
                    value=_ATTACKS[0],
                    label="Attack",
                    info="Each starts from the unedited text. What you typed can be brought back.",
                )
                self._percent = slider(
                    "Edit strength, % of words", _STRENGTHS[0], _STRENGTHS[-1], _FIRST_STRENGTH, 5, elem_id="strength"
                )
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
                    gr.Button("Bring back my edits", size="md", elem_id="bring-back-edits")
                    gr.Button("Copy challenge link", variant="primary", size="md", elem_id="copy-challenge")
            with gr.Column(min_width=300, scale=9):
                self._score = gr.HTML(elem_id="score")
        with gr.Row():
            self._before = self._verdict("Before", [])
            self._after = self._verdict("After", [*EDITS.follower, *MINE.follower])
        self._add_curves()
        lesson(_LESSON)
        self._pause = gr.Button("Read again", elem_id="edit-paused", elem_classes="for-scripts")
        self._receive = gr.Button("Open the challenge", elem_id="challenge-arrived", elem_classes="for-scripts")
        self._turn = gr.Textbox(visible="hidden", label="Name of the latest turn")
        self._record = gr.HTML(elem_id="game", elem_classes="for-scripts")

    @staticmethod
    def _verdict(name: str, classes: list[str]) -> gr.HTML:
        with gr.Column(min_width=300, elem_classes=["plot-column", *classes]):
            gr.Markdown(f"**{name} the edits**")
            return gr.HTML(elem_id=name.lower())

    def _add_curves(self) -> None:
        note = gr.HTML(elem_id="curves-note")
        with gr.Row(visible=False, elem_classes=_CURVES.follower) as row:
            evidence = plot(
                "plot-edit-evidence",
                "Evidence as the attack grows, without the model.",
                "The watermark is found where the evidence is above the threshold.",
            )
            recovery = plot(
                "plot-edit-recovery",
                "Recovery, without the model.",
                f"Out of {survival.TRIALS} trials. Reading the message takes more evidence than finding the mark.",
            )
        self._curves: list[Any] = [note, row, evidence, recovery]

    def connect(self, latest: LatestText, tab: gr.Tab) -> None:
        game, packed = gr.State(Game()), gr.Textbox(visible=False)
        controls: list[Any] = [self._source, self._attack, self._percent, self._text, self._key]
        inputs = [game, latest.written, *controls]
        outputs = [*controls, self._goal, self._score, self._before, self._after, self._record]
        # Putting a text in the box is quick, and one event does all the slow reading. While an event runs, Gradio
        # holds back the next with the values that it had, and only a newer one of the same event replaces it.
        quick: dict[str, Any] = AT_ONCE | {"outputs": [*outputs, self._turn]}
        gr.on(
            [*latest.due_on(tab), self._receive.click],
            self._on_open,
            [packed, *inputs],
            js="(_, ...others) => [disc.takeGame(), ...others]",
            **quick | {"trigger_mode": "multiple"},
        )
        gr.on([self._source.input, self._attack.input, self._percent.input], self._on_change, inputs, **quick)
        self._undo.click(self._on_undo, inputs, **quick)
        reads = [self._turn.change, self._pause.click, self._key.submit]
        gr.on(reads, self._read, inputs, outputs, show_progress_on=self._score, **DETECTS)
        self._text.change(js="() => disc.editChanged()", **IN_BROWSER)
        swept: list[Any] = [self._source, self._attack, self._key]
        sweeps = [self._before.change, self._attack.change]
        gr.on(sweeps, self._sweep, [game, *swept], self._curves, show_progress_on=self._curves[2:], **COMPUTES)

        latest.watch(MINE)
        EDITS.watch([self._source, self._attack, self._text, self._key], [self._score], self._pause)
        UNEDITED.watch([self._source, self._key], [self._before])
        _CURVES.watch(swept, self._curves[:1])

    def _on_open(self, packed: str, game: Game, *values: Any) -> Updates:
        """Coming back to the tab keeps an edit, unless its text has been replaced."""
        choices = Choices(*values)
        seen, game.latest_seen = game.latest_seen, checksum(choices.written)
        if packed:
            return self._resume(packed, game, choices)
        if not game.turn or (choices.source == "mine" and seen != game.latest_seen):
            return self._start_again(game, choices, {})
        return {self._text: gr.skip()}

    def _resume(self, packed: str, game: Game, choices: Choices) -> Updates:
        try:
            sent = challenges.unpack(packed)
            challenge = Challenge.checked(sent)
            # An edit that is too long to read must still come back.
            text = challenges.as_in_a_box(sent.get("edited", challenge.original), limits.TEXT_CHARACTERS)
        except EXPECTED_ERRORS as error:
            shown = {} if game.turn else self._start_again(game, choices, {})
            game.refusal = markup.problem(error)
            return shown | {self._goal: game.refusal}
        source, offered = str(sent.get("source")), list(_SOURCES)
        is_latest = source == "mine" and choices.written and challenges.own(self._host, choices.written) == challenge
        if not is_latest and source not in examples.MESSAGES:
            game.carried, source = challenge, "carried"
        if game.carried:
            offered.append(("My earlier text" if game.carried.attempt is None else "The challenge", "carried"))
        attack = sent["attack"] if sent.get("attack") in _ATTACKS else _ATTACKS[0]
        percent = sent["percent"] if sent.get("percent") in _STRENGTHS else 0
        choices = choices._replace(source=source, attack=attack, percent=percent, text=text)
        shown = {self._source: gr.update(choices=offered, value=source), self._attack: attack, self._percent: percent}
        return self._next_turn(game, choices, shown | {self._text: text})

    def _on_undo(self, game: Game, *values: Any) -> Updates:
        choices = Choices(*values)._replace(percent=0)
        if choices.attack == _WRONG_KEY:
            choices = choices._replace(attack=_ATTACKS[0])
        return self._start_again(game, choices, {self._attack: choices.attack, self._percent: 0})

    def _on_change(self, game: Game, *values: Any) -> Updates:
        choices = Choices(*values)
        if choices.attacking == game.applied:  # Leaving the slider's box counts as an input too.
            return {self._text: gr.skip()}
        if choices.attack not in game.applied and not choices.percent:  # Else choosing it would change nothing.
            return self._start_again(game, choices._replace(percent=_FIRST_STRENGTH), {self._percent: _FIRST_STRENGTH})
        return self._start_again(game, choices, {})

    def _start_again(self, game: Game, choices: Choices, shown: Updates) -> Updates:
        """The browser has kept whatever the visitor typed into the text that this replaces."""
        own = {"mine": choices.written and choices.written.text, "carried": game.carried and game.carried.original}
        if text := (examples.texts() | own)[choices.source]:
            if choices.attack != _WRONG_KEY:
                text = survival.attacked(text, choices.attack, choices.percent / 100)
            choices, shown = choices._replace(text=text), shown | {self._text: text}
        return self._next_turn(game, choices, shown)

    def _next_turn(self, game: Game, choices: Choices, shown: Updates) -> Updates:
        """Its name sets off the reading. A count would repeat itself once the server has forgotten the game."""
        game.turn, game.applied, game.refusal = game.turn + 1, choices.attacking, ""
        return shown | self._meanwhile(game, choices) | {self._turn: secrets.token_hex(4)}

    def _meanwhile(self, game: Game, choices: Choices) -> Updates:
        """What stands in the results' place until `choices` have been read."""
        shown: Updates = {self._score: choices.about_edits("Reading…", working=True), self._after: ""}
        try:
            challenge, key = self._chosen(game, choices)
        except EXPECTED_ERRORS:
            challenge, key = None, ""  # The reading names the cause.
        if not game.opened or (game.opened.challenge, game.opened.key) != (challenge, key):
            game.opened, shown[self._before], shown[self._goal] = None, "", game.refusal
        needs_key = choices.source == "carried" and challenge and challenge.key_owner == "visitor"
        record = _record(challenge, choices) if challenge else ""
        return shown | {self._key: gr.update(visible=bool(needs_key)), self._record: record}

    def _read(self, game: Game, *values: Any) -> Iterator[Updates]:
        choices, turn = Choices(*values), game.turn
        meanwhile, opened = self._meanwhile(game, choices), game.opened
        yield meanwhile
        try:
            opened = opened or self._opened(*self._chosen(game, choices))
            results = self._judged(opened, choices)
        except EXPECTED_ERRORS as error:
            results = {self._score: choices.about_edits(markup.problem(error))}
        if turn == game.turn:
            game.opened = opened
            yield results | (self._unedited(opened, choices, game.refusal) if opened else {})

    def _chosen(self, game: Game, choices: Choices) -> tuple[Challenge, str]:
        """With the visitor's key, if it has one of theirs."""
        if choices.source == "mine":
            challenge = challenges.own(self._host, choices.written)
            assert choices.written is not None
            return challenge, choices.written.request.key
        if choices.source != "carried":
            return challenges.example(choices.source), ""
        if game.carried is None:
            raise ValueError("The server has forgotten this challenge. Reload the page.")
        return game.carried, choices.key

    def _opened(self, challenge: Challenge, key: str) -> Opened:
        target = self._examples.get(challenge) or challenges.target_of(self._host, challenge, key)
        if challenge in map(challenges.example, examples.MESSAGES):
            self._examples[challenge] = target
        senders = None if challenge.attempt is None else EditAttempt.judged(target, challenge.attempt)
        return Opened(challenge, key, target, senders)

    def _unedited(self, opened: Opened, choices: Choices, refusal: str) -> Updates:
        goal = scoreboard.goal(opened.senders) if opened.senders else ""
        goal += markup.card("unsure", "", opened.target.caveat) if opened.target.caveat else ""
        return {
            self._before: choices.about_unedited(_card(opened.target.unedited)),
            self._goal: refusal + choices.about_unedited(goal),
        }

    def _judged(self, opened: Opened, choices: Choices) -> Updates:
        wrong_key = choices.attack == _WRONG_KEY
        mine = EditAttempt.judged(opened.target, choices.text or "", wrong_key=wrong_key)
        score = scoreboard.score(mine, opened.senders, wrong_key=wrong_key) + scoreboard.highlighted(mine.changes)
        return {self._score: choices.about_edits(score), self._after: _card(mine.found, wrong_key=wrong_key)}

    def _sweep(
        self, game: Game, source: str, attack: str, key: str, progress: gr.Progress = gr.Progress()
    ) -> tuple[Any, ...]:
        nothing, opened = ("", gr.update(visible=False), gr.skip(), gr.skip()), game.opened
        if opened is None or attack == _WRONG_KEY:
            return nothing
        try:
            curves = self._example_curves.get((opened.challenge, attack))
            curves = curves or survival.curves(
                opened.target, attack, lambda done: progress(done, "Editing and detecting")
            )
        except EXPECTED_ERRORS:
            return nothing  # The score above it names the cause.
        if opened.challenge in self._examples:
            self._example_curves[opened.challenge, attack] = curves
        if opened is not game.opened:
            return nothing
        words = f"“{attack}” at every strength, each time from the unedited text."
        if opened.target.request.may_use_model:
            words += " Your own attempt is read with the model, so it can survive where these curves fail."
        return _CURVES.about([source, attack, key], markup.caption(words)), gr.update(visible=True), *curves


def _card(found: Detection, *, wrong_key: bool = False) -> str:
    return verdict(Result("", found), "a wrong key" if wrong_key else "the text's own key", brief=True)


def _record(challenge: Challenge, choices: Choices) -> str:
    """What the browser needs for a link or a reload, which is never the key."""
    game = asdict(challenge) | {"source": choices.source, "attack": choices.attack, "percent": choices.percent}
    return f'<div data-game="{markup.escape(json.dumps(game))}"></div>'
