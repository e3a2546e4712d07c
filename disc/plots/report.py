"""Results as one HTML file that opens offline. It holds no key, and of a list only the ids that a text names."""

import html
from base64 import b64encode
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from plotly.offline import get_plotlyjs

from disc.batch.results import Failure, Result
from disc.core.display import message_label, printable, shortened, show_message, show_p_value
from disc.detection.notes import facts_of
from disc.plots import captions, passage
from disc.plots.detection import three_plots
from disc.plots.style import BLUE, FONTS, GREY, ORANGE
from disc.result import Mark

MOST_RESULTS_PLOTTED = 100
_LONGEST_PASSAGE = 20_000

_HEAD = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>DISC report</title>
<style>
body {{ max-width: 68em; margin: 0 auto; padding: 1em; font: 16px/1.5 {", ".join(FONTS)}; overflow-wrap: anywhere; }}
section {{ margin-top: 2em; border-top: 1px solid {GREY}; }}
h2 {{ padding-left: 0.6em; border-left: 6px solid {GREY}; }}
h2.read {{ border-color: {BLUE}; }}
h2.unsure, h2.error {{ border-color: {ORANGE}; }}
h2 small {{ display: block; font-weight: 400; }}
blockquote {{ margin: 0; padding: 0.7em 1em; border: 1px solid {GREY}; white-space: pre-wrap; }}{passage.STYLE}
.plots {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr)); gap: 1em; }}
figure {{ display: grid; grid-template: 1fr auto / 100%; margin: 0; font-size: 14px; break-inside: avoid; }}
summary {{ cursor: pointer; }}
.whole {{ white-space: nowrap; }}
dl {{ display: grid; grid-template-columns: fit-content(35%) 1fr; gap: 0.2em 1.5em; }}
dt {{ font-weight: 600; overflow-wrap: normal; }}
dd {{ margin: 0; }}
</style>"""
_MEANING = """<section><h2>What a result does and does not prove</h2><ul>
<li><strong>A watermark that was found</strong> shows that these words came from a model that wrote with this key, and
for this id or with this message. The p-value is the chance that luck alone would do so well, with everything that was
searched counted in. It is not the chance that someone is innocent.</li>
<li><strong>It does not show who passed the text on.</strong> A copy can be shared, lost or stolen, and anyone who has
the key can make a text for any id. Nor does it vouch for the meaning, since an edited text can keep its mark.</li>
<li><strong>The ends of a marked passage are estimates,</strong> and someone else's words may lie inside it.
Each sentence is therefore judged by itself, and now and then wrongly. One that is too predictable to tell may be
anyone's.</li>
<li><strong>No watermark found clears nobody.</strong> A short or rewritten text, another key, another tokenizer or an
id that is not on the list all give that result.</li>
<li><strong>Each text that is checked is another chance of a false alarm.</strong> At a rate of 0.001, expect up to one
in a thousand texts.</li>
<li><strong>This file is not signed.</strong> Whoever has the key and the list can repeat the check on the text that it
holds, and compare the facts under “What was checked”.</li>
</ul></section></html>
"""


class HtmlReport:
    """Gives the file in pieces: `opening`, then a `section` for each result, and `closing`."""

    def __init__(self) -> None:
        self._plotted = 0
        self._said: set[str] = set()
        """The general notes, which a batch gets once."""

    @classmethod
    def of(cls, results: Iterable[Result | Failure]) -> str:
        report = cls()
        return report.opening() + "".join(map(report.section, results)) + report.closing()

    def opening(self) -> str:
        made = f"<h1>DISC report</h1><p>Made on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC.</p>"
        return f"{_HEAD}<script>{get_plotlyjs()}</script>{made}"

    def section(self, result: Result | Failure) -> str:
        if isinstance(result, Failure):
            return f"<section>{_heading('error', 'Not checked', result.source)}<p>{_text(result.error)}</p></section>"
        return f"<section>{''.join(self._parts(result))}</section>\n"

    def closing(self, *sentences: str) -> str:
        return "".join(f"<p>{_text(each)}</p>" for each in sentences) + _MEANING

    def _parts(self, result: Result) -> Iterator[str]:
        found = result.found
        yield _heading(found.outcome, result.headline, result.name)
        yield f"<p>p = {show_p_value(found.log10_p)}, and a watermark needs {found.fpr:g} or less.</p>"
        for index, mark in enumerate(found.marks):
            yield _passage(mark, result.text, result.place(index))
        if notes := [note for note in found.notes if note not in self._said]:
            yield f"<ul>{''.join(f'<li>{_text(note)}</li>' for note in notes)}</ul>"
        self._said.update(found.general_notes)
        if self._plotted == MOST_RESULTS_PLOTTED:
            yield f"<p>Only the first {MOST_RESULTS_PLOTTED} results have plots.</p>"
        elif found.start_curve and found.shift_curve:
            self._plotted += 1
            several = f"<p>There are several marks. {captions.OF_THE_STRONGEST}</p>" if found.marks[1:] else ""
            yield f'<h3>The evidence</h3>{several}<div class="plots">'
            words = captions.above_the_plots(found)
            for caption, figure in zip(words, three_plots(result.text, found), strict=True):
                drawing = figure.to_html(config={"displayModeBar": False}, include_plotlyjs=False, full_html=False)
                yield f"<figure><figcaption>{caption}</figcaption>{drawing}</figure>"
            yield f"</div>{captions.below_the_plots(found, found)}"
        facts = "".join(f"<dt>{name}</dt><dd>{_text(value)}</dd>" for name, value in facts_of(found).items())
        yield f"<h3>What was checked</h3><dl>{facts}</dl>"
        # A page changes line ends and hides control characters, so the hash needs the bytes themselves.
        text = result.text[slice(*result.extent)] if result.extent else result.text
        address = f"data:text/plain;base64,{b64encode(text.encode('utf-8', 'surrogatepass')).decode()}"
        yield (
            f'<details><summary>The text that was checked</summary><p><a download="checked.txt" href="{address}">'
            f"Save it as a file</a>, which has the SHA-256 above.</p><blockquote>{_text(text)}</blockquote></details>"
        )


def _heading(outcome: str, title: str, source: str) -> str:
    return f'<h2 class="{outcome}">{_text(title)}<small>{_text(source)}</small></h2>'


def _passage(mark: Mark, text: str, place: str) -> str:
    start, stop = mark.span
    title = "Message unsure"
    if mark.best_guess is not None:
        title = f"{message_label(mark.outcome, mark.scheme)}: <bdi>{_text(show_message(mark.best_guess))}</bdi>"
    where = f"from about character {start + 1:,} to {stop:,}" + (f" ({place})" if place else "")
    if mark.sentences:
        quotation = passage.passage_html(mark, text, _text)
    else:
        quotation = f"<blockquote>{_text(shortened(text[start:stop].strip(), _LONGEST_PASSAGE))}</blockquote>"
        quotation += "<p>While the message is unsure, it cannot be told which of these sentences carry the mark.</p>"
    return (
        f"<h3>{title}</h3><p>Marked by the {mark.scheme} scheme with the key {mark.key_id}, {_text(where)}. "
        f"p = {show_p_value(mark.log10_p)}.</p>{quotation}"
    )


def _text(text: str) -> str:
    return html.escape(printable(text, keep="\n\r\t"))
