"""A passage inside a person's document, and the false-positive rate that the search for it keeps."""

import json
import textwrap
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import disc
from disc.core.ids import IdList
from disc.core.keys import root_secret
from disc.detection import passages
from disc.detection.options import USUAL_SHARES, DetectOptions
from disc.detection.search import Search, detect
from disc.models.forecasting import expectation_of
from disc.models.loading import load_model
from disc.models.presets import CHAT_MODEL
from disc.text.views import views_of
from tests.support import CASES, HUMAN, as_sentence, chain_model, overlap, toy_text

KEY = "the test key"
NAMES = ["Ada", "Bo", "Cy"]
PARAGRAPHS = [as_sentence(" ".join(HUMAN[start : start + 900].split()[1:-1])) for start in range(0, 7200, 900)]


@pytest.fixture(scope="module")
def model(tokenizer):
    return load_model(chain_model(), tokenizer)


@pytest.fixture(scope="module")
def write(model):
    def write(message, scheme="token", tokens=170):
        options = {"max_new_tokens": tokens, "until_read": False, "with_model": False, "seed": 0}
        return as_sentence(disc.Writer(KEY, model).generate("Go", message, scheme=scheme, **options).text.strip())

    return write


@pytest.fixture(autouse=True)
def _rule_for_the_toy_model(monkeypatch):
    """It is sampled at a temperature of 1, so its words surprise it just as much as it expects."""
    monkeypatch.setattr(passages, "_RULES", (passages._Rule(1.0, 0.6, 5.0, 8.0),))


def counting(model):
    """An `open_model`, and the number of tokens in each pass that it has made."""
    passes = []

    def expect(view):
        passes.append(len(view.tokens))
        return expectation_of(model, view.tokens)

    return lambda *_: expect, passes


def options_for(model, key=KEY, scheme=None, **others):
    return DetectOptions.of([root_secret(key)], [model.vocabulary], scheme, models=1, **others)


@pytest.mark.parametrize(("scheme", "message"), [("token", "hi"), ("paper", 11), ("id", "Bo")])
@pytest.mark.parametrize(("place", "gap"), [(0, "\n\n"), (3, " "), (6, "\n\n")])
def test_each_scheme_is_found_in_any_section(model, write, monkeypatch, scheme, message, place, gap):
    monkeypatch.setattr(passages, "SECTION_TOKENS", 500)
    passage = write(message, scheme)
    text = gap.join(filter(None, ["\n\n".join(PARAGRAPHS[:place]), passage, "\n\n".join(PARAGRAPHS[place:6])]))
    found = disc.Reader(KEY, model).detect(text, among=NAMES)
    assert ([mark.message for mark in found.marks], found.with_model) == ([message], True)
    assert overlap(found.span, (text.index(passage), text.index(passage) + len(passage))) > 0.7
    assert found.tokens.offsets[[0, -1], [0, 1]].tolist() == [0, len(text)]


def test_several_passages_are_found_and_so_is_a_second_copy(model, write):
    first, second = write("hi"), write(5, "paper")
    text = "\n\n".join([first, *PARAGRAPHS[:2], second, *PARAGRAPHS[2:4], first, PARAGRAPHS[4]])
    assert [mark.message for mark in disc.Reader(KEY, model).detect(text).marks] == ["hi", 5, "hi"]


def test_a_second_model_reads_a_long_text_only_where_its_plain_score_shows_something(watermark, model):
    options = replace(options_for(model), tokenizers={"first": model.vocabulary, "second": model.vocabulary})
    options, (open_model, _) = replace(options, models=("first", "second")), counting(model)
    deep = as_sentence(toy_text(watermark, 9, "paper", 120))
    found = detect("\n\n".join([*PARAGRAPHS * 3, f"{PARAGRAPHS[0]} {deep}", PARAGRAPHS[1]]), options, lambda *_: "")
    assert found.message == 9
    assert detect("\n\n".join(PARAGRAPHS), options, open_model).checked.models == ("first",)


@pytest.mark.parametrize("reshape", [str, lambda text: f"Essay 2\nSam\n\n{textwrap.fill(text)}"])
def test_unmarked_text_costs_under_two_passes(model, write, reshape):
    open_model, passes = counting(model)
    text = reshape(" ".join([*PARAGRAPHS[:2], write("hi"), PARAGRAPHS[2]]))
    assert not detect(text, options_for(model, "another key"), open_model)
    assert passes[0] < sum(passes) < 2 * passes[0]


def test_the_shares_of_all_excerpts_and_sections_add_up_to_the_whole(model, write):
    text = "\n\n".join(["Homework", PARAGRAPHS[0], write("hi"), PARAGRAPHS[1]])
    view = views_of(model.vocabulary, text)[-1]
    found, count = passages.Passages(view, expectation_of(model, view.tokens).forecast), len(view.sentence_starts)
    every = [found._excerpt(range(start, stop)) for start in range(count) for stop in found._stops(start)]
    assert sum(excerpt.share for excerpt in every) == pytest.approx(1 - USUAL_SHARES["part"])
    assert {*found.likeliest(), *found.around((0, len(text)), is_start_known=False)} <= set(every)
    assert [token for section in passages.sections(9000) for token in section] == list(range(9000))


def test_a_model_that_stops_early_says_what_it_left(model, watermark):
    text = f"{' '.join(PARAGRAPHS[:3])} {toy_text(watermark, 'deep')}"
    found = detect(text, options_for(model), lambda *_: lambda view: expectation_of(model, view.tokens[:300]))
    assert (found.message, found.unread) == ("deep", (model.vocabulary.encode(text)[1][300, 0], len(text)))
    assert f"from character {found.unread[0] + 1:,} on was checked without it" in found.notes[0]


def test_each_try_keeps_its_share_to_within_a_factor_of_three(model, write):
    """An id's p-value is nearly exact, so a lost factor has nowhere to hide."""
    text, known = f"{PARAGRAPHS[0][:150]}.\n\n{write('Bo', 'id', 80)}\n\n{PARAGRAPHS[1][:150]}.", {}

    def expect(view):
        return known.setdefault(
            tokens := view.tokens.tobytes(), known.get(tokens) or expectation_of(model, view.tokens)
        )

    by_span = {}
    for key in range(200):
        options = options_for(model, f"key {key}", "id", ids=IdList(NAMES), fpr=1e-9)
        for finding in Search(text, options, lambda *_: expect).findings:
            if finding.hypothesis.expectation:
                own_log_p = min(finding.result.ids.values()) - np.log(finding.searches)
                by_span.setdefault(finding.hypothesis.view.span_of(0, -1), {})[key] = (
                    np.exp(own_log_p),
                    finding.searches,
                )
    always = [np.array(list(each.values())) for each in by_span.values() if len(each) == 200]
    assert (len(always) > 1, sum(1 / each[0, 1] for each in always) <= 0.5) == (True, True)
    for p_values, _ in (each.T for each in always):
        chances = [binom.sf((p_values / factor <= 0.15).sum() - 1, 200, 0.15) for factor in (1, 3)]
        assert chances[0] > 1e-3 > chances[1]


@pytest.mark.slow
def test_a_chat_models_short_answer_is_found_among_a_persons_paragraphs(monkeypatch):
    monkeypatch.undo()
    stored = json.loads((CASES / "barely-read.jsonl").read_text(encoding="utf-8").splitlines()[0])
    text = "\n\n".join([*PARAGRAPHS[:2], stored["text"], PARAGRAPHS[2]])
    found = disc.Reader(stored["key"], CHAT_MODEL).detect(text)
    assert (found.best_guess, found.with_model) == (stored["message"], True)
    assert overlap(found.span, (text.index(stored["text"]), len(text) - len(PARAGRAPHS[2]))) > 0.6
