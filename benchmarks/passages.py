"""A chat model's answer inside a person's document: how often it is read, and whose words are then named.

Each kind of human text is split in two, as the answers are. `--tuning` takes the halves that the rules were tuned on.
"""

import html
import os
import re
import textwrap
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache, partial
from io import BytesIO, StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.answers import inputs
from benchmarks.passage_texts import Answer, answers
from benchmarks.report import peak_megabytes, print_table
from disc import Detection, Reader, cli
from disc.batch.places import place_of
from disc.core.ids import IdList
from disc.core.keys import root_secret
from disc.detection.options import DetectOptions
from disc.detection.search import Expect, detect
from disc.documents.document import Document
from disc.documents.paragraphs import join_paragraphs
from disc.documents.read import read_document
from disc.lessons.edits import delete_words
from disc.models.engine import Engine
from disc.models.forecasting import expectation_of, forecast_text
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL
from disc.schemes.likelihood import Expectation
from disc.text.forecast import Forecast
from disc.text.sentences import sentence_starts
from disc.web.host import Host
from disc.web.runtime.uploads import FileRun, Upload
from tests.browser import FLAGS, find_browser
from tests.documents.making import docx, paragraph

Row = tuple[str, object]
_NAMES_ON_THE_LIST, _INSERTED_WORDS = 30, range(18, 23)


@dataclass(frozen=True)
class Corpus:
    """The paragraphs of each kind of human text, and which `part` of the answers goes with them."""

    kinds: list[list[str]]
    part: str

    @classmethod
    def of(cls, paths: Sequence[Path], part: str) -> "Corpus":
        kinds = []
        for text in (path.read_text(encoding="utf-8") for path in paths):
            is_wrapped = max(map(len, text.splitlines())) < 120
            blocks = [" ".join(each.split()) for each in re.split(r"\n\s*\n" if is_wrapped else r"\n", text)]
            blocks = list(filter(None, blocks))
            kinds.append(blocks[: len(blocks) // 2] if part == "tuning" else blocks[len(blocks) // 2 :])
        return cls(kinds, part)

    def answers(self, kind: str) -> list[Answer]:
        counts = {"whole": 24, "cut": 24, "id": 48, "paper": 16, "unmarked": 24}
        counts |= {"cut": 32, "id": 24, "paper": 12} if self.part == "tuning" else {}
        return answers(kind, self.part, counts[kind])

    def paragraphs(self, index: int, words: int) -> list[str]:
        """Neighbours in one of the kinds, which take turns."""
        blocks, kept = self.kinds[index % len(self.kinds)], list[str]()
        place = int(np.random.default_rng(index).integers(len(blocks)))
        while words > 0:
            kept.append(blocks[(place + len(kept)) % len(blocks)])
            words -= len(kept[-1].split())
        return kept

    def around(self, passage: str, index: int, words: int) -> list[str]:
        """So many words of a person's with the passage at their start, at their end or anywhere between.

        Every other passage runs into the person's paragraphs at both ends.
        """
        human, own = self.paragraphs(index, words), re.split(r"\s*\n\s*", passage)
        inside = 1 + int(np.random.default_rng(index).integers(max(1, len(human) - 1)))
        place = (inside, 0, inside, len(human), inside)[index % 5]
        before, after = human[:place], human[place:]
        if index // len(self.kinds) % 2:
            own[0] = " ".join([*before[-1:], own[0]])
            own[-1] = " ".join([own[-1], *after[:1]])
            before, after = before[:-1], after[1:]
        return [*before, *own, *after]


def as_word_file(paragraphs: list[str]) -> Document:
    data = docx("".join(paragraph(html.escape(each)) for each in paragraphs))
    return read_document(BytesIO(data), "essay.docx", most_text_bytes=10 << 20)


def as_pdf(paragraphs: list[str]) -> Document:
    """As Chromium prints it, with page numbers."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser(), args=FLAGS).new_page()
        page.set_content("".join(f"<p>{html.escape(each)}</p>" for each in paragraphs))
        footer = '<div style="font-size: 9px; margin: auto" class="pageNumber"></div>'
        margins = dict.fromkeys(["top", "bottom", "left", "right"], "1in")
        data = page.pdf(display_header_footer=True, header_template="<p></p>", footer_template=footer, margin=margins)  # type: ignore[arg-type]
    return read_document(BytesIO(data), "essay.pdf", most_text_bytes=10 << 20)


class Trials:
    """Each method gives rows of the table. `named` counts the paragraphs that the results have named so far."""

    def __init__(self, corpus: Corpus) -> None:
        self._corpus, self.named = corpus, Counter[str]()
        self._token = corpus.answers("whole") + corpus.answers("cut")

    def short(self) -> Iterator[Row]:
        yield "Message read, in 600 words", self._read(self._token, 600)
        yield "… by the paper's scheme", self._read(self._corpus.answers("paper"), 600)

    def deleted(self) -> Iterator[Row]:
        def edit(answer: Answer) -> str:
            return delete_words(answer.text, 0.1, "", np.random.default_rng(answer.index))

        whole = self._corpus.answers("whole")
        yield "Whole answers, with 10% of their words deleted, in 600 words", self._read(whole, 600, edit=edit)
        alone = sum(Reader(each.key, CHAT_MODEL).detect(edit(each)).message == each.message for each in whole)
        yield "… and those on their own", f"{alone} of {len(whole)}"

    def word(self) -> Iterator[Row]:
        yield "Message read, in 6,000 words, as a Word file", self._read(self._token, 6000, as_word_file)

    def pdf(self) -> Iterator[Row]:
        yield "… as a PDF", self._read(self._token, 6000, as_pdf)

    def paper(self) -> Iterator[Row]:
        yield "… by the paper's scheme, as a Word file", self._read(self._corpus.answers("paper"), 6000, as_word_file)

    def ids(self) -> Iterator[Row]:
        def hundred_words(answer: Answer) -> str:
            words = list(re.finditer(r"\S+", answer.text))
            first = answer.number("excerpt") % max(1, len(words) - 99)
            return answer.text[words[first].start() : words[first : first + 100][-1].end()]

        read = self._read(self._corpus.answers("id"), 6000, edit=hundred_words)
        yield "An id among 30, from 100 words of an answer, in 6,000 words", read

    def sentences(self) -> Iterator[Row]:
        counts = Counter[tuple[bool, str]]()
        for index, answer in enumerate(self._token):
            prose = " ".join(self._corpus.paragraphs(index, 3000))
            edges = [0, *sentence_starts(prose)]
            inserted = next(
                each
                for each in map(prose.__getitem__, map(slice, edges, edges[1:]))
                if len(each.split()) in _INSERTED_WORDS
            )
            starts = sentence_starts(answer.text)
            place = starts[len(starts) // 2]
            text = answer.text[:place] + inserted + answer.text[place:]
            if (found := Reader(answer.key).detect(text)).message == answer.message:
                verdicts = {each.span: each.verdict for mark in found.marks for each in mark.sentences}
                is_inserted = {span: place <= sum(span) // 2 < place + len(inserted) for span in verdicts}
                counts.update((is_inserted[span], verdict) for span, verdict in verdicts.items())
                counts[True, "outside the span"] += not any(is_inserted.values())
        for was_inserted, what in ((True, "An inserted sentence of 20 words"), (False, "An intact sentence")):
            shown = {
                verdict: count for (kind, verdict), count in sorted(counts.items()) if kind == was_inserted and count
            }
            yield f"{what} is shown as", ", ".join(f"{verdict}: {count}" for verdict, count in shown.items())

    def alarms(self) -> Iterator[Row]:
        """Each text is checked under many keys, with a list of 30, so that all three schemes may raise one."""
        unmarked, model = [each.text for each in self._corpus.answers("unmarked")], load_model(CHAT_MODEL)
        among = [self._corpus.around("\n".join(unmarked[index::8]), index, 6000) for index in range(4)]
        kinds = {
            "6,000 words of a person's": (
                ["\n\n".join(self._corpus.paragraphs(index, 6000)) for index in range(4)],
                15,
            ),
            "… with three unmarked answers among them": (list(map("\n\n".join, among)), 8),
            "600 words around an unmarked answer": (
                ["\n\n".join(self._corpus.around(text, index, 600)) for index, text in enumerate(unmarked[:8])],
                20,
            ),
        }
        for kind, (texts, keys) in kinds.items():
            p_values = []
            for index, text in enumerate(texts):
                once = cache(lambda tokens: expectation_of(model, np.frombuffer(tokens, np.int32)))
                open_model = partial(_expect_once, once)
                for key in range(keys):
                    secret = root_secret(f"the key of false alarms {kind} {index} {key}")
                    options = DetectOptions.of(
                        [secret], [model.vocabulary], None, 1, ids=IdList(inputs("names")[:_NAMES_ON_THE_LIST])
                    )
                    p_values.append(detect(text, options, open_model).p_value)
            counts = ", ".join(
                f"{sum(each <= rate for each in p_values)} at {rate:g}" for rate in (0.3, 0.1, 0.01, 0.001)
            )
            yield f"False alarms: {kind}", f"of {len(p_values)} checks, {counts}"

    def passes(self) -> Iterator[Row]:
        """Of the chat model, in tokens and in time."""
        model = load_model(CHAT_MODEL)
        forms: dict[str, Callable[[str], str]] = {
            "as it is": str,
            "titled and wrapped": lambda text: (
                "Essay 2\nSam Jones\n\n" + "\n\n".join(map(textwrap.fill, text.split("\n\n")))
            ),
        }
        texts = {
            "600 words": ["\n\n".join(self._corpus.paragraphs(index, 600)) for index in range(8)],
            "6,000 words": ["\n\n".join(self._corpus.paragraphs(index, 6000)) for index in range(2)],
            "the model's own answers": [each.text for each in self._corpus.answers("unmarked")[:8]],
        }
        for (kind, some), (form, reshape) in ((each, other) for each in texts.items() for other in forms.items()):
            totals = np.zeros((2, 3))
            for index, text in enumerate(map(reshape, some)):
                tokens, key = model.vocabulary.encode(text)[0], f"the key of an unmarked text, number {index}"
                totals.T[0] += _cost(lambda: forecast_text(model, tokens, None))  # noqa: B023
                totals.T[1] += _cost(lambda: Reader(key, CHAT_MODEL).detect(text))  # noqa: B023
                totals.T[2] += _cost(lambda: Reader(key).detect(text))  # noqa: B023
            (read, read_by_both), (taken, taken_by_both) = totals[:, 1:] / totals[:, :1]
            figures = f"{read:.2f} ({taken:.2f} in time); with GPT-2 too, {read_by_both:.2f} ({taken_by_both:.2f})"
            yield f"Passes over unmarked text: {kind}, {form}", figures

    def batch(self) -> Iterator[Row]:
        """Twenty essays without the model, both ways in this process and with their tokenizers loaded."""
        host, key = Host.from_environment(), "the key of a class's essays"
        for words in (100, 600, 3000):
            with TemporaryDirectory() as folder, patch.dict(os.environ, DISC_KEY=key):
                paths = [Path(folder, f"{index}.txt") for index in range(20)]
                for index, path in enumerate(paths):
                    path.write_text("\n\n".join(self._corpus.paragraphs(index, words)), encoding="utf-8")
                uploads = [Upload(path.name, path) for path in paths]
                request = host.open_detect_request("", key, None, None, 1e-3, "no")
                seconds = []
                for _ in range(2):
                    seconds = [_cost(lambda: FileRun(uploads, request, None, False).start().result())[1]]  # noqa: B023
                    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
                        seconds.append(_cost(partial(cli.main, ["detect", folder, "--without-model"]))[1])
            yield (
                f"The page against the command line, for 20 essays of {words:,} words",
                f"{seconds[0] / seconds[1]:.1f}×",
            )

    def growth(self) -> Iterator[Row]:
        answer = self._token[0]
        for words in (6000, 60_000):
            human = [
                each for index in range(-(-words // 3000)) for each in self._corpus.paragraphs(index, min(words, 3000))
            ]
            text = "\n\n".join([*human[:-2], answer.text, *human[-2:]])
            start, found = time.perf_counter(), Reader(answer.key).detect(text)
            seconds = time.perf_counter() - start
            yield f"{words:,} words", f"{found.outcome}, {seconds:.1f} s, peak {peak_megabytes():,.0f} MB"

    def _read(
        self,
        written: list[Answer],
        words: int,
        save: Callable[[list[str]], Document] = join_paragraphs,
        edit: Callable[[Answer], str] = lambda answer: answer.text,
    ) -> str:
        outcomes = Counter[str]()
        for index, answer in enumerate(written):
            passage = edit(answer)
            document = save(self._corpus.around(passage, index, words))
            found = Reader(answer.key).detect(document.text, among=_list_for(answer))
            messages = {mark.message for mark in found.marks} - {None}
            outcomes["wrong" if messages - {answer.message} else found.outcome] += 1
            if document.unit == "paragraph":
                self._count_named(document, passage, found)
        return f"{outcomes.pop('read', 0)} of {len(written)}" + "".join(
            f", {name} {count}" for name, count in outcomes.items()
        )

    def _count_named(self, document: Document, passage: str, found: Detection) -> None:
        own = [each for line in passage.splitlines() if (each := " ".join(line.split()))]
        for mark in found.marks:
            if place := place_of(document, mark, found):
                texts = (
                    " ".join(document.text[part.start : part.stop].split())
                    for part in document.parts
                    if part.number in place.named
                )
                self.named.update(
                    "the model's" if any(line in text for line in own) else "a person's" for text in texts
                )


def _expect_once(once: Callable[[bytes], Expectation], *_: object) -> Expect:
    return lambda view: once(view.tokens.astype(np.int32).tobytes())


def _list_for(answer: Answer) -> list[str] | None:
    others = [name for name in inputs("names") if name != answer.message]
    return [*others[: _NAMES_ON_THE_LIST - 1], str(answer.message)] if answer.kind == "id" else None


@cache
def _tokens_read() -> list[int]:
    """Grows by each pass of any model."""
    counts, forecast = list[int](), Engine.forecast

    def counted(model: Engine, prompt: list[int], tokens: list[int]) -> Forecast:
        counts.append(len(tokens))
        return forecast(model, prompt, tokens)

    Engine.forecast = counted  # type: ignore[method-assign, assignment]
    return counts


def _cost(work: Callable[[], object]) -> tuple[int, float]:
    _tokens_read().clear()
    start = time.perf_counter()
    work()
    return sum(_tokens_read()), time.perf_counter() - start


def main() -> None:
    names = ["short", "deleted", "word", "pdf", "paper", "ids", "sentences", "alarms", "passes", "batch", "growth"]
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--human", type=Path, nargs="+", required=True, help="a file for each kind of human text")
    parser.add_argument("--rows", nargs="+", choices=names, default=names)
    parser.add_argument("--tuning", action="store_true")
    options = parser.parse_args()
    trials = Trials(Corpus.of(options.human, "tuning" if options.tuning else "report"))
    print_table(["What", "Measured"], (row for name in options.rows for row in getattr(trials, name)()))
    print(f"\nParagraphs named: {dict(trials.named)}")


if __name__ == "__main__":
    main()
