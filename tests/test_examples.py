"""The programs in examples/."""

import ast
import math
import re
from functools import partial

import numpy as np
import pytest

import disc
from disc.core.prf import to_words
from disc.schemes.paper.binary import bit_score
from examples import compare_watermarks, paper_figures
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


def test_the_papers_figures_make_one_file_that_needs_no_other(tmp_path):
    paper_figures.main([str(tmp_path / "figures.html"), "--runs", "200", "--seed", "0"])
    page = (tmp_path / "figures.html").read_text(encoding="utf-8").partition("<h1>")[2]
    assert re.findall(r"<figcaption>Figure (\d+)", page) == ["3", "5", "6", "7", "8", "9", "12", "13", "15"]
    assert (page.count("Plotly.newPlot"), "src=" in page) == (9, False)


def test_the_score_that_is_drawn_is_the_packages():
    for bit, line in zip((1, 0), paper_figures.score_function(0.25).data, strict=True):
        y, score = (np.array(each)[~np.isnan(line.y)] for each in (line.x, line.y))
        assert score == pytest.approx(bit_score(bit, to_words(y), to_words(0.25)), abs=1e-4)


def test_each_watermark_is_found_in_its_own_texts_and_not_in_unmarked_ones(model_folder, tmp_path, capsys):
    (tmp_path / "prompts.txt").write_text("\nEarly one morning\n", encoding="utf-8")
    options = f"--texts 1 --tokens 70 --message hi --fpr 1e-4 --seed 0 --model {model_folder}"
    compare_watermarks.main(["The old bridge", "--file", str(tmp_path / "prompts.txt"), *options.split()])
    lines = [re.split(r"  +", line) for line in capsys.readouterr().out.splitlines()]
    assert {row[0]: (row[1], *row[4:]) for row in lines if len(row) == 6} == {
        "Watermark": ("Whole text", "Unmarked text", "Message read"),
        **dict.fromkeys(["DISC token", "DISC paper"], ("2 of 2", "0 of 2", "2 of 2")),
        **dict.fromkeys(["DISC id", "Green list", "SynthID"], ("2 of 2", "0 of 2", "n/a")),
    }


@pytest.mark.parametrize(
    ("example", "arguments", "words"),
    [
        (compare_watermarks, "", "There is no prompt"),
        (compare_watermarks, "--file missing.txt", "--file must name"),
        (compare_watermarks, "Go --fpr 2", "between 0 and 1"),
        (paper_figures, "figures.html --runs 0", "runs must be"),
        (paper_figures, "missing/figures.html --runs 1", "Name another file"),
    ],
)
def test_bad_arguments_are_explained(example, arguments, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        example.main(arguments.split())
    assert words in capsys.readouterr().err
