"""The programs in examples/."""

import ast
import math
import re
from functools import partial

import numpy as np
import pytest

import disc
from examples import paper_in_one_file as paper
from tests.support import GPT2_WIDTH, HUMAN, ROOT, toy_text, word_tokens

KEY = "the test key"
SOURCE = (ROOT / "examples/paper_in_one_file.py").read_text(encoding="utf-8")


def lively_model(tokenizer, tokens):
    """Other words at each step, with now and then a comma, a line break or a character that takes two tokens."""
    random, chances = np.random.default_rng(len(tokens)), np.zeros(GPT2_WIDTH)
    forced = dict(enumerate(tokenizer.encode(",\n 🦊"), 20))
    options = [forced[len(tokens)]] if len(tokens) in forced else random.choice(word_tokens(), 3000, replace=False)
    chances[options] = random.dirichlet(np.ones(len(options)))
    return chances


def test_it_is_short_and_stands_alone():
    assert len(SOURCE.splitlines()) <= 220
    imports = [node for node in ast.walk(ast.parse(SOURCE)) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports and not any(re.search(r"\bdisc\b", ast.unparse(node)) for node in imports)


@pytest.mark.parametrize("message", [0, 11])
def test_the_package_reads_its_text(watermark, tokenizer, message):
    text = paper.encode(partial(lively_model, tokenizer), tokenizer.backend_tokenizer, KEY, message, 60, seed=0)
    found = watermark.detect(text)
    assert ("\n 🦊" in text, found.message, found.scheme) == (True, message, "paper")


def test_it_reads_the_packages_text_with_the_same_p_value(watermark, tokenizer):
    text = toy_text(watermark, 6, "paper", tokens=40, choices=3000)
    message, p_value = paper.decode(tokenizer.backend_tokenizer, KEY, text)
    found = watermark.detect(text, scheme=disc.PaperScheme(search="exhaustive"))
    assert (message, p_value < 1e-6) == (6, True)
    # The package keeps a tenth of the rate for marks that start later in a text.
    assert math.log10(p_value / 0.9) == pytest.approx(found.log10_p, abs=0.01)


@pytest.mark.parametrize("text", ["", "Too short.", HUMAN[:200]])
def test_it_finds_nothing_in_other_text(tokenizer, text):
    assert paper.decode(tokenizer.backend_tokenizer, KEY, text)[1] > 0.01


def test_it_runs_by_itself(model_folder, capsys, monkeypatch):
    monkeypatch.setattr(paper, "encode", partial(paper.encode, seed=0))
    paper.main(str(model_folder), 70)
    assert re.search(r"key': watermarked.* 11 \(p = .*\n.*another key': no watermark", capsys.readouterr().out)
