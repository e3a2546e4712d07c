"""Try to break it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import gradio as gr
import numpy as np

from disc import schemes
from disc.core.messages import Message
from disc.files.results import Result
from disc.lessons import edits
from disc.result import Detection
from disc.schemes import Scheme
from disc.text.vocabulary import CHAT_MODEL
from disc.watermark import DEFAULT_FPR
from disc.web import detecting, examples, limits, markup
from disc.web.detecting import Inquiry, ModelUse
from disc.web.figures import studies
from disc.web.host import DEMO_KEY
from disc.web.verdict import verdict
from disc.web.widgets import COMPUTES, DETECTS, lesson, plot, slider
from disc.web.writing import Written

_WRONG_KEY = "Use a wrong key"
_EDITS: dict[str, edits.Edit] = {
    "Delete words": edits.delete_words,
    "Replace words": edits.replace_words,
    "Swap words": edits.swap_words,
    "Cut off the start": edits.cut_start,
    "Cut off the end": edits.cut_end,
    "Bury in other text": edits.bury,
}
_SOURCES = [("Token scheme example", "token"), ("Paper's scheme example", "paper"), ("My latest text", "mine")]
_SHARES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9])
_TRIALS = 5
_LESSON = r"""
## Try to break it

An edited word spoils its own score and those of the next few tokens, whose context $S$ it is part of. The rest
survives. The **paper's scheme** has one weak spot: every $y = F_{\mathsf{sk}}(R, S)$ also depends on the opening $R$,
so a change in the first few words loses everything. Cut off 5% of the start in each scheme and compare. In return,
its texts are independent of each other, while the token scheme repeats its choice whenever a context returns.
"""


@dataclass(frozen=True)
class _Target:
    text: str
    message: Message
    scheme: Scheme
    model: str
    key: str = field(repr=False)
    model_use: ModelUse = "no"
    unedited: Detection | None = None
    engine: str = "torch"

    def detect(self, text: str, *, wrong_key: bool = False) -> Detection:
        text, key = limits.checked_text("text", text, limits.BREAK_CHARACTERS), "not the key" if wrong_key else self.key
        return detecting.detect(Inquiry(text, key, self.model, (self.scheme,), self.model_use, engine=self.engine))

    def edited(self, edit: str, share: float, trial: int = 0) -> str:
        return _EDITS[edit](self.text, share, examples.human_text(), np.random.default_rng(trial)).strip()


def _target(source: str, written: Written | None) -> _Target:
    if source != "mine":
        return _Target(
            examples.texts()[source], examples.MESSAGES[source], schemes.resolve(source), CHAT_MODEL, DEMO_KEY
        )
    if written is None:
        raise ValueError("You have not written a text yet. Generate one on the first tab, or choose an example.")
    order = written.order
    target = _Target(written.text, order.message, order.scheme, order.model, order.key or "", engine=order.engine)
    return replace(target, model_use="yes", unedited=written.found) if order.sampling.with_model else target


def _verdict(found: Detection, *, wrong_key: bool = False) -> str:
    return verdict(Result("", found), "a wrong key" if wrong_key else "the text's own key", brief=True)


def _apply(source: str, written: Written | None, edit: str, percent: float) -> tuple[Any, ...]:
    wrong_key = edit == _WRONG_KEY
    try:
        target = _target(source, written)
        text = target.text if wrong_key else target.edited(edit, percent / 100)
        before, after = target.unedited or target.detect(target.text), target.detect(text, wrong_key=wrong_key)
    except markup.EXPECTED_ERRORS as error:
        return gr.skip(), markup.problem(error), ""
    return text, _verdict(before), _verdict(after, wrong_key=wrong_key)


def _open(
    shown: str, latest_seen: str | None, source: str, written: Written | None, edit: str, percent: float
) -> tuple[Any, ...]:
    """Coming back to the tab keeps an edit made by hand, unless its text has been replaced."""
    latest = written.text if written else None
    if shown and (source != "mine" or latest == latest_seen):
        return latest, gr.skip(), gr.skip(), gr.skip()
    return latest, *_apply(source, written, edit, percent)


def _check_by_hand(source: str, written: Written | None, edit: str, text: str) -> str:
    try:
        found = _target(source, written).detect(text, wrong_key=edit == _WRONG_KEY)
    except markup.EXPECTED_ERRORS as error:
        return markup.problem(error)
    return _verdict(found, wrong_key=edit == _WRONG_KEY)


def _sweep(source: str, written: Written | None, edit: str, progress: gr.Progress = gr.Progress()) -> tuple[Any, ...]:
    nothing = gr.update(visible=False), gr.skip(), gr.skip()
    if edit == _WRONG_KEY:
        return nothing
    rows = []
    try:
        # With the model, these dozens of readings would take minutes.
        target = replace(_target(source, written), model_use="no")
        for done, share in enumerate(_SHARES):
            progress(done / len(_SHARES), "Editing and detecting")
            texts = [target.edited(edit, share, trial) for trial in range(_TRIALS)]
            found = {text: target.detect(text) for text in set(texts)}
            rows.append(
                [
                    (each.log10_p, each.watermarked, each.message == target.message)
                    for each in map(found.__getitem__, texts)
                ]
            )
    except markup.EXPECTED_ERRORS:
        return nothing  # The verdict beside it names the cause.
    log10_p, detected, read = np.moveaxis(np.array(rows), 2, 0)
    return (
        gr.update(visible=True),
        studies.evidence_under_edits(_SHARES, log10_p, math.log10(DEFAULT_FPR)),
        studies.recovery_under_edits(_SHARES, detected.mean(axis=1), read.mean(axis=1)),
    )


def build(written: gr.State, tab: gr.Tab) -> None:
    lesson(_LESSON)
    with gr.Row():
        with gr.Column(min_width=320):
            source = gr.Radio(_SOURCES, value="token", label="Text")
            edit = gr.Radio([*_EDITS, _WRONG_KEY], value="Delete words", label="Attack")
            percent = slider("Edit strength, % of words", 0, 90, 10, 5)
        with gr.Column(min_width=320):
            text = gr.Textbox(
                label="The edited text",
                info="Edit it by hand too.",
                lines=9,
                max_lines=9,
                autoscroll=False,
                elem_id="edited",
            )
            check = gr.Button("Check my edit", variant="primary")
    verdicts = []
    with gr.Row():
        for name in ("Before", "After"):
            with gr.Column(min_width=300):
                gr.Markdown(f"**{name}**", elem_classes="caption")
                verdicts.append(gr.HTML(elem_id=name.lower()))
    with gr.Row(visible=False) as curves:
        plots = [
            plot(
                "plot-edit-evidence",
                "Evidence, without the model.",
                "The watermark is found while the curve is above the threshold.",
            ),
            plot(
                "plot-edit-recovery",
                "Recovery, without the model.",
                f"Out of {_TRIALS} trials; the message is lost before the mark is.",
            ),
        ]

    choices = [source, written, edit]
    latest_seen = gr.State(None)
    tab.select(_open, [text, latest_seen, *choices, percent], [latest_seen, text, *verdicts], **DETECTS)
    gr.on(
        [source.change, edit.change, percent.change],
        _apply,
        [*choices, percent],
        [text, *verdicts],
        show_progress_on=text,
        **DETECTS,
    )
    check.click(_check_by_hand, [*choices, text], verdicts[1], show_progress_on=text, **DETECTS)
    gr.on(
        [tab.select, source.change, edit.change], _sweep, choices, [curves, *plots], show_progress_on=edit, **COMPUTES
    )
