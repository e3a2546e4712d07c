"""`python -m disc.web.make_examples` writes the ready-made examples anew."""

import json

import numpy as np

from disc import edits
from disc.generation import Writer
from disc.sampling import Sampling
from disc.vocabulary import DEFAULT_MODEL
from disc.web import examples
from disc.web.host import DEMO_KEY, Order
from disc.web.writing import write_plain

_SAMPLING = Sampling(max_new_tokens=200, min_new_tokens=200, top_p=0.95, seed=0)


def make() -> dict[str, str]:
    writer = Writer(DEMO_KEY)
    made = {
        scheme: writer.generate(examples.PROMPT, message, scheme=scheme, **vars(_SAMPLING)).text
        for scheme, message in examples.MESSAGES.items()
    }
    random = np.random.default_rng(0)
    excerpt = edits.cut_start(made["token"], 0.2, "", random)
    made["edited"] = edits.replace_words(excerpt, 0.1, examples.human_text(), random)
    *_, plain = write_plain(Order(DEFAULT_MODEL, examples.PROMPT, _SAMPLING))
    return {name: text.strip() for name, text in (made | {"plain": plain.text}).items()}


if __name__ == "__main__":
    examples.FILE.write_text(json.dumps(make(), indent=1) + "\n", encoding="utf-8")
