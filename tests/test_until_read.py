"""`until_read`: a whole answer, whose end is held back until its message is safely in."""

import textwrap
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import disc
from disc import until_read
from disc.core.keys import root_secret
from disc.models import token_loop
from disc.models.forecasting import GrowingForecast, forecast_text
from disc.models.loading import load_model
from disc.models.sampling import Sampling
from disc.text.cleaning import clean
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler
from tests.scripted import ScriptedModel, prose
from tests.support import GPT2, HUMAN, SET_LENGTH, chain_model, tiny_model, with_chat_template, word_tokens

BOTH = pytest.mark.parametrize(("scheme", "message"), [("token", "Ada"), ("paper", 11)])


@pytest.fixture(scope="module")
def chatty(tokenizer):
    return with_chat_template(tokenizer)


def write(tokenizer, chances, message="Ada", **options):
    model = ScriptedModel(tokenizer, chances)
    return disc.Writer("key", model).generate(
        "Go", message, **{"with_model": False, "max_new_tokens": 10, "seed": 0} | options
    ), model


@BOTH
@pytest.mark.parametrize("with_model", [True, False])
def test_an_answer_goes_on_until_the_message_reads(chatty, scheme, message, with_model):
    model = chain_model(end_chance=0.06) if with_model else tiny_model(end_chance=0.08)
    writer = disc.Writer("key", model, tokenizer=chatty)
    stream = writer.stream("Go", message, scheme=scheme, with_model=with_model, seed=1)
    text, result = "".join(stream), stream.result
    assert (result.readable, result.warnings, result.text) == (True, (), text)
    assert 1 < len(text.split("\n\n")) == result.turns == result.to_dict()["turns"]
    detector = disc.Reader("key", model, tokenizer=chatty) if with_model else writer.watermark
    assert detector.detect(text) == result.found


def test_there_is_one_request_and_the_first_stop_is_told(chatty):
    result, model = write(chatty, partial(prose, sentences=1))
    assert model.prompts == ["user: Go assistant 1"]
    assert result.turns == len(result.text.split("\n\n")) > 2
    assert result.text[: result.first_stop] == result.text.split("\n\n")[0]
    assert result.to_dict()["first_stop"] == result.first_stop


@pytest.mark.parametrize("ending", ["", " ", "\n", "\n\n"])
def test_a_part_is_a_new_paragraph_of_some_length_that_begins_with_a_new_word(chatty, ending):
    def eager_to_end(text):
        first = f"Hello there.{ending}"
        if len(text) < len(first):
            return {{"": "Hello", "Hello": " there"}.get(text, first[len(text)]): 1}
        starts = {"Hello": 1e6, "[": 1e6, "Also": 1} if text.endswith("\n") else {" cat": 1, " dog": 1}
        return {None: 1e12} | starts

    draft = token_loop.Draft(ScriptedModel(chatty, eager_to_end), "Go", Sampling(18, 18, seed=0))
    first, second, *_ = "".join(draft.write()).split("\n\n")
    assert (first.strip(), second.split()[0], len(second.split())) == ("Hello there.", "Also", 12)


@pytest.mark.parametrize(
    "scheme", [disc.TokenScheme(opening_nats=0), disc.PaperScheme(0, context_tokens=3, random_opening=False)]
)
@pytest.mark.parametrize("ending", ["\n\n", "."])
def test_the_token_after_a_join_has_the_models_distribution(chatty, scheme, ending):
    """Where the answer ends in a blank line, the end token and the next one are drawn in one context."""
    start, runs = f"a b c d{ending}", 300

    def chances(text):
        if len(text) < len(start):
            return {start[len(text) : len(text) + (2 if start[len(text)] == " " else 1)]: 1}
        # The second word's id shares its first bit with the end token's, so a reused number would favour it.
        return {None: 0.6, "So": 0.2, "Likewise": 0.2} if text == start else {"So": 0.5, "Likewise": 0.5}

    model, after_join = ScriptedModel(chatty, chances), []
    for run in range(runs):
        draft = token_loop.Draft(model, "Go", Sampling(*[7 + (ending == ".")] * 2, seed=run))
        text = "".join(draft.write(make_sampler(disc.Watermark(f"{run}", model.vocabulary), 0, scheme)))
        after_join += [text.endswith("So")] * (draft.turns - 1)
    assert stats.binomtest(len(after_join), runs, 0.6).pvalue > 1e-3
    assert stats.binomtest(sum(after_join), len(after_join), 0.5).pvalue > 1e-3


@BOTH
def test_no_context_serves_twice(chatty, monkeypatch, scheme, message):
    contexts, take_token = [], token_loop.take_token

    def watched(sampler, probabilities, random):
        contexts.append(sampler and sampler.context())
        return take_token(sampler, probabilities, random)

    def with_blank_lines(text):
        return {"\n": 1} if text.endswith((".", ".\n")) else prose(text) | ({None: 40} if text.endswith("\n") else {})

    monkeypatch.setattr(token_loop, "take_token", watched)
    result, _ = write(chatty, with_blank_lines, message, scheme=scheme)
    keyed = [context for context in contexts if context]
    assert (result.turns > 2, len(keyed)) == (True, len(set(keyed)))


@BOTH
@pytest.mark.parametrize("seed", range(3))
def test_it_ends_with_a_sentence_and_a_copy_still_reads_without_that_sentence(chatty, scheme, message, seed):
    result, _ = write(chatty, prose, message, scheme=scheme, seed=seed)
    assert (result.text[-1], result.tokens < 450, result.warnings) == (".", True, ())
    for text in (result.text, result.text[: result.text.rindex(".", 0, -1) + 1]):
        assert disc.Watermark("key", GPT2).detect(f"Homework\n\n{textwrap.fill(text)}").message == message


def test_a_search_that_is_sure_of_a_part_does_not_keep_the_text_going(chatty, monkeypatch):
    monkeypatch.setattr(until_read, "_SAFE_NATS", 1e9)
    result, _ = write(chatty, prose)
    assert (result.readable, result.warnings, result.tokens < 450) == (True, (), True)


@pytest.mark.parametrize("is_chat", [True, False])
def test_the_model_finishes_though_the_message_was_in_long_before(chatty, tokenizer, is_chat):
    chosen, chances = chatty if is_chat else tokenizer, partial(prose, sentences=40)
    whole, _ = write(chosen, chances, max_new_tokens=None if is_chat else 900)
    assert (whole.text.count("."), whole.ended_by, whole.made_longer, whole.warnings) == (40, "model", False, ())
    assert whole == write(chosen, chances, max_new_tokens=900, until_read=False)[0]
    cut, _ = write(chosen, chances, max_new_tokens=300)
    assert (cut.ended_by, cut.made_longer, cut.text[-1], cut.to_dict()["ended_by"]) == ("limit", False, ".", "limit")
    assert 300 <= cut.tokens < 314
    assert whole.text.startswith(cut.text)


@pytest.mark.parametrize("is_chat", [True, False])
def test_a_text_that_was_made_longer_says_so_and_still_ends_where_the_model_does(chatty, tokenizer, is_chat):
    def eager(text):
        return prose(text) | ({None: 1e9} if text.endswith(".") and text.count(".") % 2 == 0 else {})

    chosen = chatty if is_chat else tokenizer
    own, longer = (write(chosen, eager, max_new_tokens=900, until_read=each)[0] for each in (False, True))
    assert (own.made_longer, longer.made_longer, longer.to_dict()["made_longer"]) == (False, True, True)
    assert (longer.text[: longer.first_stop], longer.ended_by, longer.readable) == (own.text, "model", True)
    assert write(chosen, eager, max_new_tokens=900, min_new_tokens=400)[0].tokens >= 400 > longer.tokens


def test_a_stretch_without_choices_does_not_end_the_models_own_answer(chatty):
    def with_a_table(text):
        count = len(text.split())
        return {f" {count}": 1} if 6 <= count < 160 else {None: 1} if text.count(".") == 20 else prose(text)

    result, _ = write(chatty, with_a_table, max_new_tokens=None)
    assert (result.ended_by, result.made_longer, result.readable) == ("model", False, True)


@BOTH
def test_a_text_that_was_cut_short_goes_on_as_if_it_had_not_been(chatty, scheme, message):
    words = [load_vocabulary(GPT2).decode([token]) for token in word_tokens()[:450].tolist()]

    def new_words(text):
        count = len(text.split())
        return {None: 1} if count == 150 else dict.fromkeys(words[3 * count : 3 * count + 3], 1)

    write_it = partial(write, chatty, new_words, message, scheme=scheme, until_read=False)
    (whole, _), (cut, _) = write_it(max_new_tokens=None), write_it(max_new_tokens=60)
    writer, options = disc.Writer("key", ScriptedModel(chatty, new_words)), SET_LENGTH | {"scheme": scheme}
    stream = writer.stream("Go", message, go_on_from=cut, **options)
    assert (cut.ended_by, "".join(stream), stream.result) == ("limit", whole.text, whole)
    assert writer.generate("Go", message, go_on_from=cut, max_new_tokens=5, **options).tokens == 65
    for other, hidden in ((writer, 1), (disc.Writer("another key", writer._model), message)):
        with pytest.raises(ValueError, match="that it was begun with"):
            other.generate("Go", hidden, go_on_from=cut, **options)


def test_an_answer_that_reads_is_left_as_it_ends(chatty):
    def ends_late(text):
        return {None: 1} if len(text.split()) == 70 else {f" {letter}": 1 for letter in "abcdefghijklmnopqrstuvwxyz"}

    free, assured = (write(chatty, ends_late, "a", until_read=each, max_new_tokens=None)[0] for each in (False, True))
    assert (free.readable, free.tokens, assured) == (True, 70, free)


def test_it_stops_at_the_models_window(chatty):
    writer = disc.Writer("key", tiny_model(end_chance=0.1, positions=80), tokenizer=chatty)
    result = writer.generate("Go", bytes(32), max_new_tokens=10, until_read=True, seed=0)
    assert (result.readable, result.turns > 1, result.tokens) == (False, True, 75)
    assert "too short" in result.warnings[0]


def test_a_message_that_only_just_reads_at_the_limit_is_not_called_safe(tokenizer):
    def at_most(tokens):
        writer = disc.Writer("key", tiny_model(positions=tokens + 1), tokenizer=tokenizer)
        return writer.generate("Go", "Ada", max_new_tokens=10, until_read=True, seed=0)

    first_read = next(result for result in map(at_most, range(20, 120, 4)) if result.readable)
    assert "not safely in" in first_read.warnings[0]


def test_a_base_model_gets_its_length_and_writes_on_until_a_reader_reads(tokenizer):
    writer = disc.Writer("key", chain_model(end_chance=0.3), tokenizer=tokenizer)
    helped, alone = (
        writer.generate("Go", "Ada", max_new_tokens=5, until_read=True, with_model=each, seed=0)
        for each in (True, False)
    )
    assert (helped.readable, alone.readable, helped.turns) == (True, True, 1)
    assert helped.tokens < alone.tokens
    assert 300 <= write(tokenizer, prose, max_new_tokens=300)[0].tokens < 314


def test_the_break_is_the_tokens_that_a_reader_sees():
    vocabulary = load_vocabulary(GPT2)
    assert views_of(vocabulary, "End.\n\nNext")[0].tokens[2:-1].tolist() == vocabulary.line_breaks(2)


@pytest.mark.parametrize("is_chat", [True, False])
@pytest.mark.parametrize(
    ("piece", "words"),
    [(lambda count: f" {count % 5}", "began to repeat itself"), (lambda count: f" {count}", "stopped gaining entropy")],
)
def test_a_text_that_gets_no_further_ends_early_and_says_why(chatty, tokenizer, is_chat, piece, words):
    def chances(text):
        return prose(text) if len(text.split()) < 8 else {piece(len(text.split())): 1}

    result, _ = write(chatty if is_chat else tokenizer, chances)
    [warning] = result.warnings
    assert result.ended_by == "stall"
    assert (words in warning, "message is not in" in warning, result.tokens < 120) == (True, True, True)


@pytest.mark.parametrize("tokens", [1, 8, 40, 150])
def test_a_text_that_is_merely_short_is_not_called_predictable(chatty, tokens):
    def few_choices(text):
        count = len(text.split())
        return {None: 1} if count == tokens else {f" {count}": 1, " or": 1 if count % 2 else 1e-9}

    stream = disc.Writer("key", ScriptedModel(chatty, few_choices)).stream("Go", "Ada Lovelace", seed=0, **SET_LENGTH)
    said = [warning for _ in stream for warning in stream.warnings]
    assert "too short" in stream.result.warnings[0]
    assert "predictable" not in str([said, stream.result.warnings])


def test_a_copys_tokens_borrow_the_forecast_of_their_own_place_except_after_a_lost_break(chatty):
    text, model = f"We say 日本語 for it.\n\nThen {' '.join(HUMAN[200:600].split())}", load_model(chain_model(), chatty)
    draft = SimpleNamespace(text=text, answer_start=0, model=model, length=200, room=900)
    rule = until_read.UntilRead(draft, root_secret("key"), "Ada", disc.TokenScheme(), GrowingForecast(model))
    cleaned = clean(text)
    copy = cleaned.edited([(cleaned.text.rindex("\n\n"), cleaned.text.rindex("\n\n") + 2, " ")])
    [view] = views_of(model.vocabulary, copy.text)
    borrowed, own = rule._expect(copy, view).forecast, forecast_text(model, view.tokens, None)
    [differing] = np.nonzero((borrowed.logits != own.logits).any(axis=1))
    assert (len(differing), np.ptp(differing)) == (20, 19)
    assert borrowed.chances[differing, 0] == pytest.approx(1)
