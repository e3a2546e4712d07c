"""Messages read from a chat model's answers, with the model's help and without."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.answers import SMALL_MODEL, Answer, Setting, answers, batched_model
from benchmarks.report import parse_options, print_table, share
from disc import Detection, Reader, Watermark
from disc.models.presets import CHAT_MODEL

WORDS, BYTES, BITS = Setting(), Setting("8 bytes"), Setting("4 bits")


@dataclass(frozen=True)
class Row:
    """A row that is not `main` has half as many texts."""

    name: str
    setting: Setting
    main: bool = True
    reader: str = CHAT_MODEL
    prompted: bool = False
    change: Callable[[Answer], str] = lambda answer: answer.text

    def read(self, answer: Answer) -> tuple[Detection, Detection]:
        text, prompt = self.change(answer), answer.request if self.prompted else None
        helped = Reader(answer.key, batched_model(self.reader)).detect(text, prompt=prompt)
        return helped, Watermark(answer.key, CHAT_MODEL).detect(text)


ROWS = (
    Row("a word of 3 to 7 characters", WORDS),
    Row("8 random bytes", BYTES),
    Row("8 random bytes, prompt given", BYTES, prompted=True),
    Row("4 bits, by the paper's scheme", BITS),
    Row("a word, 10% of the words deleted", WORDS, change=lambda answer: answer.with_deletions(0.1)),
    Row("a word, top-p 0.9", Setting(top_p=0.9), main=False),
    Row("a word, read by the 135M model", WORDS, main=False, reader=SMALL_MODEL),
)


def measure(row: Row, count: int) -> list[object]:
    texts = answers(row.setting, count if row.main else count // 2)
    pairs = [(answer.message, *row.read(answer)) for answer in texts]
    return [
        row.name,
        len(texts),
        f"{sum(each.entropy for each in texts) / sum(each.tokens for each in texts):.2f}",
        share([helped.message == message for message, helped, _ in pairs]),
        share([helped.watermarked for _, helped, _ in pairs]),
        share([plain.message == message for message, _, plain in pairs]),
        sum(found.message not in (None, message) for message, *both in pairs for found in both),
    ]


def main() -> None:
    count = parse_options(__doc__, prompts=False, human=False).texts
    head = ["Message", "Texts", "Nats a token", "Read", "Detected", "Read without the model", "Wrong and sure"]
    print_table(head, (measure(row, count) for row in ROWS))


if __name__ == "__main__":
    main()
