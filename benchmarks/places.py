"""How often a result names a person's own paragraph beside a marked text, and how many marked ones it names."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import answers, corpus
from benchmarks.report import parse_options, print_table, read_all
from benchmarks.traced import stored
from disc import Detection, Reader, Watermark
from disc.batch.places import Place, place_of
from disc.documents.document import Document
from disc.documents.paragraphs import join_paragraphs, split_paragraphs
from disc.models.presets import CHAT_MODEL

SERIES = "reported"
"""It decides the texts and the documents. Tune the rule under the name "tuning", which has the other half of them."""
_HUMAN_WORDS = range(8, 70)
_DOCUMENTS_A_TEXT, _WITH_THE_MODEL = 8, 2
_SHORT_TOKENS = 45

Detect = Callable[[str], Detection]
Marked = tuple[str, Detect]
"""A text, and the detector that has its key."""


@dataclass(frozen=True)
class Mixed:
    """A document, the numbers of its `marked` paragraphs, and what was found in it."""

    document: Document
    marked: set[int]
    found: Detection

    def places(self) -> list[Place]:
        return [place for mark in self.found.marks if (place := place_of(self.document, mark, self.found))]


def mixed(text: str, human: Sequence[str], random: np.random.Generator, *, inside: bool) -> tuple[Document, set[int]]:
    """With a person's paragraph before the text and one after it, and if asked one between two of its own."""
    own = [text[part.start : part.stop] for part in split_paragraphs(text)]
    before, between, after = (human[index] for index in random.choice(len(human), 3, replace=False))
    paragraphs = [before, *own, after]
    if inside and len(own) > 1:
        paragraphs.insert(1 + random.integers(1, len(own)), between)
    return join_paragraphs(paragraphs), {number for number, each in enumerate(paragraphs, 1) if each in own}


def in_two(text: str) -> str:
    words = text.split()
    return "\n\n".join(" ".join(half) for half in (words[: len(words) // 2], words[len(words) // 2 :]))


def checked(texts: Sequence[Marked], human: Sequence[str], documents_a_text: int) -> Iterator[Mixed]:
    for index, (text, detect) in enumerate(texts):
        for turn in range(documents_a_text):
            random = np.random.default_rng([*SERIES.encode(), index, turn])
            document, marked = mixed(text, human, random, inside=(index + turn) % 2 == 1)
            yield Mixed(document, marked, detect(document.text))


def kinds(options: Namespace) -> Iterator[tuple[str, Sequence[Marked], int]]:
    """Each row's name, its texts, and the documents that are made of each."""
    half = slice(options.texts // 2) if SERIES == "tuning" else slice(options.texts // 2, None)
    for scheme, bits in (("token", 64), ("paper", 4)):
        samples = corpus.samples(corpus.Setting(scheme, bits), options)[half]
        yield f"GPT-2, {scheme}", [(each.text(), each.detect) for each in samples], _DOCUMENTS_A_TEXT
        if scheme == "token":  # Its 8 bytes are then mostly unsure, and the best guess is fitted to the whole document.
            cut = [(in_two(each.text(_SHORT_TOKENS)), each.detect) for each in samples]
            yield f"GPT-2, token, {_SHORT_TOKENS} tokens", cut, _DOCUMENTS_A_TEXT

    words, four_bits = (answers.answers(answers.Setting(each), options.texts)[half] for each in ("words", "4 bits"))
    chats: dict[str, list[tuple[str, str | bytes, list[str] | None]]] = {
        "token": [(each.text, each.key, None) for each in words],
        "paper": [(each.text, each.key, None) for each in four_bits],
        "id": [(each.text, each.key, each.among(30)) for each in stored(SERIES)[: options.texts // 2]],
    }
    for scheme, texts in chats.items():
        if scheme != "paper":  # It needs the model to find a chat's answer.
            plain = [(text, partial(Watermark(key, CHAT_MODEL).detect, among=ids)) for text, key, ids in texts]
            yield f"Chat, {scheme}", plain, _DOCUMENTS_A_TEXT
        model = answers.batched_model()
        helped = [(text, partial(Reader(key, model).detect, among=ids)) for text, key, ids in texts]
        yield f"Chat, {scheme}, with the model", helped, _WITH_THE_MODEL


def measure(documents: Iterator[Mixed]) -> list[object]:
    """Over the documents in which a mark was found."""
    found = [(each.marked, each.places()) for each in documents if each.found.marks]
    touched = [(marked, {number for place in places for number in place.touched}) for marked, places in found]
    named = [(marked, {number for place in places for number in place.named}) for marked, places in found]
    wrong = ([bool(numbers - marked) for marked, numbers in rule] for rule in (touched, named))
    right = ([each in numbers for marked, numbers in rule for each in marked] for rule in (touched, named))
    shares = (*wrong, *right, [not numbers for _, numbers in named])
    return [len(found), *(f"{100 * np.mean(each):.1f}" for each in shares)]


def human_paragraphs(options: Namespace) -> list[str]:
    """The lines of a middling length. Each series has its own half."""
    lines = [line.strip() for line in read_all(options.human).splitlines() if len(line.split()) in _HUMAN_WORDS]
    return lines[SERIES == "tuning" :: 2]


def main() -> None:
    options = parse_options(__doc__)
    human = human_paragraphs(options)
    head = ["Text", "Documents", "A person's touched", "… named", "Marked ones touched", "… named", "None named"]
    print_table(head, ([name, *measure(checked(texts, human, count))] for name, texts, count in kinds(options)))


if __name__ == "__main__":
    main()
