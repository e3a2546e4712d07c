"""`python -m disc.web.make_examples` writes the ready-made examples anew."""

import json
import re
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from disc.generation import Writer
from disc.lessons import edits
from disc.models.sampling import Sampling
from disc.text.vocabulary import DEFAULT_MODEL
from disc.web import examples, writing
from disc.web.host import DEMO_KEY, Order

_NAME = re.compile(r"[a-z,] [A-Z][a-z]")


def _first_without_names(write: Callable[[Sampling], str], first_seed: int) -> str:
    """GPT-2 makes things up about people, which a ready-made example must not."""
    texts = (write(Sampling(200, 200, top_p=0.95, seed=seed)) for seed in count(first_seed))
    return next(text for text in texts if not _NAME.search(text))


def _marked(scheme: str, sampling: Sampling) -> str:
    return Writer(DEMO_KEY).generate(examples.PROMPT, examples.MESSAGES[scheme], scheme=scheme, **vars(sampling)).text


def _plain(sampling: Sampling) -> str:
    *_, last = writing.write(Order(DEFAULT_MODEL, examples.PROMPT, sampling))
    return last.text


def make() -> dict[str, str]:
    writers = {"token": partial(_marked, "token"), "paper": partial(_marked, "paper"), "plain": partial(_plain)}
    made = {name: _first_without_names(write, 100 * index) for index, (name, write) in enumerate(writers.items())}
    random = np.random.default_rng(0)
    excerpt = edits.cut_start(made["token"], 0.2, "", random)
    made["edited"] = edits.replace_words(excerpt, 0.1, examples.human_text(), random)
    return {name: text.strip() for name, text in made.items()}


if __name__ == "__main__":
    examples.FILE.write_text(json.dumps(make(), indent=1) + "\n", encoding="utf-8")
