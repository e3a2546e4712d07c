"""`python -m disc.web.make_examples` writes the ready-made examples anew."""

import json

import numpy as np

from disc.lessons import edits
from disc.models.sampling import Sampling
from disc.text.vocabulary import CHAT_MODEL
from disc.web import examples, writing
from disc.web.host import DEMO_KEY, Host

_PROMPTS = {
    "token": "Tell me a story about a cat who looks after a lighthouse.",
    "paper": "Describe a walk through a market in autumn.",
    "plain": "Tell me a story about a snail who wants to see the sea.",
}
# They must read before the model has loaded, and that takes livelier text than the page's default gives.
_SAMPLING = Sampling(320, temperature=1.0, seed=0, until_read=True)


def write(name: str) -> str:
    host = Host((CHAT_MODEL,))
    order = host.plain_order(None, _PROMPTS[name], _SAMPLING)
    if name in examples.MESSAGES:
        order = host.order(None, _PROMPTS[name], _SAMPLING, DEMO_KEY, str(examples.MESSAGES[name]), name, 4)
    *_, last = writing.write(order)
    assert isinstance(last, writing.Progress)
    return last.text.strip()


def save(texts: dict[str, str]) -> None:
    random = np.random.default_rng(0)
    excerpt = edits.cut_start(texts["token"], 0.1, "", random)
    edited = edits.replace_words(excerpt, 0.05, examples.human_text(), random).strip()
    examples.FILE.write_text(json.dumps(texts | {"edited": edited}, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    save({name: write(name) for name in _PROMPTS})
