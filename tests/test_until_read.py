"""With a chat template, `until_read` lets each answer end and asks for another."""

import pytest

import disc
from disc.models import token_loop
from disc.text.views import readings
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, chain_model, tiny_model, with_chat_template

END = 50256


@pytest.fixture(scope="module")
def chatty(tokenizer):
    return with_chat_template(tokenizer)


@pytest.mark.parametrize(("scheme", "message"), [("token", "Ada"), ("paper", 11)])
@pytest.mark.parametrize("with_model", [True, False])
def test_answers_are_joined_until_the_message_reads(chatty, scheme, message, with_model):
    model = chain_model(end_chance=0.06) if with_model else tiny_model(end_chance=0.08)
    writer = disc.Writer("key", model, tokenizer=chatty)
    stream = writer.stream("Go", message, scheme=scheme, until_read=True, with_model=with_model, seed=1)
    text, result = "".join(stream), stream.result
    assert (result.readable, result.text, result.to_dict()["turns"]) == (True, text, result.turns)
    assert 1 < len(text.split("\n\n")) <= result.turns
    detector = disc.Reader("key", model, tokenizer=chatty) if with_model else writer.watermark
    assert detector.detect(text) == result.found


def test_the_end_is_never_held_back_and_no_context_serves_twice(chatty, monkeypatch):
    end_chances, contexts, take_token = [], [], token_loop.take_token

    def watched(sampler, probabilities, random):
        end_chances.append(probabilities[END])
        contexts.append(sampler._context())
        return take_token(sampler, probabilities, random)

    monkeypatch.setattr(token_loop, "take_token", watched)
    model = tiny_model(preferred=dict.fromkeys([262, 290, 284], 0.0), end_chance=0.1)
    result = disc.Writer("key", model, tokenizer=chatty).generate("Go", bytes(20), until_read=True, seed=0)
    assert end_chances == pytest.approx([0.1] * len(end_chances))
    keyed = [context for context in contexts if context]
    assert len(keyed) == len(set(keyed)) > 10
    assert (result.turns > 5, result.readable, len(result.warnings)) == (True, False, 1)


def test_a_further_turn_holds_the_chat_so_far_and_the_text_only_the_answers(chatty):
    model, prompts = tiny_model(end_chance=0.1), []
    model.register_forward_pre_hook(lambda _, args, named: prompts.append(named["input_ids"][0]), with_kwargs=True)
    text = disc.Writer("key", model, tokenizer=chatty).generate("Why?", bytes(8), until_read=True, seed=0).text
    _, second, *_ = (chatty.decode(tokens) for tokens in prompts if len(tokens) > 1)
    assert second.startswith(f"user: Why? assistant: {text.splitlines()[0].strip()} user: Thanks. Now")
    assert "Thanks. Now" not in text


def test_an_answer_that_reads_is_left_as_it_ends(chatty):
    writer = disc.Writer("key", tiny_model(end_chance=0.02), tokenizer=chatty)
    free, assured = (writer.generate("Go", "a", seed=2, max_new_tokens=250, until_read=each) for each in (False, True))
    assert (free.readable, free.tokens < 250, assured) == (True, True, free)


def test_past_the_length_it_ends_with_a_sentence(chatty):
    model = tiny_model()
    model.lm_head.bias.data[13] = 2.0
    result = disc.Writer("key", model, tokenizer=chatty).generate("Go", "a", max_new_tokens=60, until_read=True, seed=0)
    assert (result.readable, result.text[-1], 60 <= result.tokens < 120) == (True, ".", True)


def test_turns_stop_at_the_models_window(chatty):
    writer = disc.Writer("key", tiny_model(end_chance=0.1, positions=80), tokenizer=chatty)
    result = writer.generate("Go", bytes(32), max_new_tokens=10, until_read=True, seed=0)
    assert (result.readable, 1 < result.turns < 5) == (False, True)


def test_a_base_model_writes_on_until_a_reader_reads(tokenizer):
    writer = disc.Writer("key", chain_model(end_chance=0.3), tokenizer=tokenizer)
    helped, alone = (
        writer.generate("Go", "Ada", max_new_tokens=5, until_read=True, with_model=each, seed=0)
        for each in (True, False)
    )
    assert (helped.readable, alone.readable, helped.turns) == (True, True, 1)
    assert helped.tokens < alone.tokens


def test_the_break_is_the_tokens_that_a_reader_sees():
    vocabulary = load_vocabulary(GPT2)
    assert readings(vocabulary, "End.\n\nNext")[0].tokens[2:-1].tolist() == vocabulary.paragraph_break()


def test_a_model_that_repeats_itself_starts_afresh(chatty):
    model, prompts = tiny_model(preferred={262: 0.0}, end_chance=0.3), []
    model.register_forward_pre_hook(lambda _, args, named: prompts.append(named["input_ids"][0]), with_kwargs=True)
    result = disc.Writer("key", model, tokenizer=chatty).generate("Why {0}?", "a", until_read=True, seed=0)
    third = [chatty.decode(tokens) for tokens in prompts if len(tokens) > 1][2]
    assert third == 'user: Write a short story that is inspired by these words: "Why {0}?" assistant 1'
    assert (result.turns, result.readable) == (10, False)
