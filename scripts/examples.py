"""Writes the page's ready-made examples anew."""

import json

import numpy as np

from disc import Writer
from disc.lessons import edits
from disc.web import examples
from disc.web.host import DEMO_KEY
from disc.write_options import Keywords

_PROMPTS = {
    "token": "Tell me a story about a cat who looks after a lighthouse.",
    "paper": "Describe a walk through a market in autumn.",
    "plain": "Tell me a story about a snail who wants to see the sea.",
}
# They must read before the model has loaded, and that takes livelier text than the page's default gives.
# The token scheme's must also survive its edits, and the paper's scheme needs more entropy still.
_LIVELY = Keywords(temperature=1.0, min_p=0.005, seed=0)
_OPTIONS = {"token": _LIVELY, "paper": _LIVELY | Keywords(temperature=1.1, min_p=0.002)}


def write(name: str) -> str:
    writer, prompt = Writer(DEMO_KEY), _PROMPTS[name]
    if name not in examples.MESSAGES:
        return writer.generate_unmarked(prompt, **_LIVELY).strip()
    options = _OPTIONS[name] | Keywords(min_new_tokens=320, with_model=False)
    return writer.generate(prompt, examples.MESSAGES[name], scheme=name, **options).text.strip()


def save(texts: dict[str, str]) -> None:
    random = np.random.default_rng(0)
    excerpt = edits.cut_start(texts["token"], 0.1, "", random)
    edited = edits.replace_words(excerpt, 0.05, examples.human_text(), random).strip()
    examples.FILE.write_text(json.dumps(texts | {"edited": edited}, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    save({name: write(name) for name in _PROMPTS})
