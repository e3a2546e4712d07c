"""`Watermark.embed` inside transformers' `generate`."""

import copy
import json
import pickle
import subprocess
import sys
import textwrap

import pytest
import torch
from transformers import AutoModelForSeq2SeqLM, AutoTokenizer, GenerationConfig

import disc
from disc.integrations.transformers import EmbedConfig, _calling_generation_config
from tests.support import FLAN, GPT2, GPT2_WIDTH, HUMAN, ROOT, tiny_model, word_tokens

BOTH = pytest.mark.parametrize("scheme", ["token", "paper"])


def generate(model, tokenizer, config, prompts=("A prompt",), tokens=150, **options):
    torch.manual_seed(0)
    inputs = tokenizer(list(prompts), return_tensors="pt", padding=True)
    options = {"do_sample": True, "top_k": 0, "max_new_tokens": tokens, "min_new_tokens": tokens} | options
    output = model.generate(**inputs, watermarking_config=config, pad_token_id=tokenizer.pad_token_id, **options)
    first = 0 if model.config.is_encoder_decoder else inputs.input_ids.shape[1]
    return tokenizer.batch_decode(output[:, first:], skip_special_tokens=True, clean_up_tokenization_spaces=False)


@pytest.mark.parametrize(
    ("scheme", "messages"), [("token", [b"%08d" % n for n in range(8)]), ("paper", list(range(8, 16)))]
)
def test_a_real_models_batch_reads_back_through_plain_text(watermark, distilgpt2, tokenizer, scheme, messages):
    prompts = [" ".join(paragraph.split()[: 3 + row]) for row, paragraph in enumerate(HUMAN.split("\n\n")[:8])]
    # So warm, the model does not fall into a loop.
    texts = generate(distilgpt2, tokenizer, watermark.embed(messages, scheme), prompts, 160, temperature=1.1)
    mailed = [
        "\r\n\r\n".join(textwrap.fill(part, 70).replace("\n", "\r\n") for part in text.split("\n\n")) + "\n"
        for text in texts
    ]
    for copies in ([text.strip() for text in texts], mailed):
        read = [watermark.detect(text).message for text in copies]
        assert all(found in (None, message) for found, message in zip(read, messages, strict=True))
        assert read.count(None) <= 1


@BOTH
@pytest.mark.slow
def test_an_encoder_decoder_model(scheme):
    tokenizer, model = AutoTokenizer.from_pretrained(FLAN), AutoModelForSeq2SeqLM.from_pretrained(FLAN)
    assert model.config.vocab_size > len(tokenizer)
    config = disc.Watermark("key", tokenizer).embed([3, 12], scheme)
    texts = generate(model, tokenizer, config, ["Write a long story.", "Write an essay about the sea, in detail."])
    assert [disc.Watermark("key", FLAN).detect(text).message for text in texts] == [3, 12]


@BOTH
def test_each_prompt_keeps_its_message_across_return_sequences(watermark, tokenizer, scheme):
    config = watermark.embed([1, 2], scheme)
    for _ in range(2):  # A config can be used again.
        texts = generate(tiny_model(), tokenizer, config, ["Short", "A longer prompt"], num_return_sequences=2)
        assert [watermark.detect(text).message for text in texts] == [1, 1, 2, 2]
        assert len(set(texts)) == 4


@BOTH
def test_rows_that_end_early_leave_the_others_intact(watermark, tokenizer, scheme):
    config = watermark.embed(5, scheme)
    texts = generate(tiny_model(end_chance=0.008), tokenizer, config, min_new_tokens=0, num_return_sequences=10)
    long = [text for text in texts if len(text.split()) > 130]
    assert 0 < len(long) < 10
    assert {watermark.detect(text).message for text in long} == {5}


@BOTH
def test_bfloat16_text_reads_twice_in_a_new_process(watermark, tokenizer, scheme):
    [text] = generate(tiny_model().bfloat16(), tokenizer, watermark.embed(6, scheme))
    code = (
        "import disc, sys; wm = disc.Watermark('the test key'); print([wm.detect(sys.argv[1]).message for _ in 'ab'])"
    )
    assert json.loads(subprocess.check_output([sys.executable, "-c", code, text], cwd=ROOT)) == [6, 6]


@BOTH
@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_the_width_of_the_logits_changes_nothing(watermark, scheme, dtype):
    torch.manual_seed(0)
    logits, ids = torch.randn(20, 1, GPT2_WIDTH).to(dtype), torch.tensor(word_tokens()[:20])[None]
    choices = []
    for extra in (0, 47, 20_000):
        processor = watermark.embed(6, scheme).construct_processor(GPT2_WIDTH + extra, "cpu")
        padded = torch.nn.functional.pad(logits, (0, extra), value=-torch.inf)
        outputs = [processor(ids[:, : step + 1], padded[step]) for step in range(20)]
        assert outputs[-1].isfinite().sum() == 1
        choices.append([int(output.argmax()) for output in outputs])
    assert choices[0] == choices[1] == choices[2]


def test_inputs_embeds_and_a_generation_config(watermark, tokenizer):
    torch.manual_seed(0)
    settings = GenerationConfig(do_sample=True, top_k=0, max_new_tokens=100, watermarking_config=watermark.embed("hi"))
    output = tiny_model().generate(inputs_embeds=torch.zeros(1, 3, 4), generation_config=settings)
    assert watermark.detect(tokenizer.decode(output[0])).message == "hi"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"do_sample": False}, "do_sample=True"),
        ({"num_beams": 2}, "beam search"),
        ({"num_beams": 2, "do_sample": False}, "beam search"),
        ({"prompt_lookup_num_tokens": 3}, "assisted"),
        ({"assistant_model": tiny_model}, "assisted"),
    ],
)
def test_decoding_that_would_break_the_mark_is_refused(watermark, tokenizer, options, words):
    options = {name: value() if callable(value) else value for name, value in options.items()}
    with pytest.raises(ValueError, match=words):
        generate(tiny_model(), tokenizer, watermark.embed("hi"), min_new_tokens=None, **options)


def test_transformers_still_keeps_its_settings_where_we_look_and_offers_no_other_way(watermark, tokenizer, monkeypatch):
    calls = []

    def construct_processor(self, *arguments, **named):
        calls.append((len(arguments) + len(named), _calling_generation_config()))
        return lambda input_ids, scores: scores

    monkeypatch.setattr(EmbedConfig, "construct_processor", construct_processor)
    generate(tiny_model(), tokenizer, watermark.embed("hi"), tokens=2, num_beams=2, num_return_sequences=2)
    [(arguments, settings)] = calls
    assert arguments == 2, "transformers now tells a watermark more: use that in place of the stack frame."
    assert settings is not None, "The stack frame no longer holds the settings, so no decoding mode is refused."
    assert (settings.do_sample, settings.num_beams, settings.num_return_sequences) == (True, 2, 2)


def test_a_processor_driven_by_hand_notices_reordered_rows(watermark):
    processor = watermark.embed("hi").construct_processor(100, "cpu")
    processor(torch.tensor([[1], [2]]), torch.zeros(2, 100))
    with pytest.raises(ValueError, match="beam search"):
        processor(torch.tensor([[2, 5], [1, 5]]), torch.zeros(2, 100))


@pytest.mark.parametrize("second", ["A prompt", "Other words", "A far longer prompt than the text so far"])
def test_a_processor_that_is_used_again_says_so(watermark, tokenizer, second):
    processor = watermark.embed("hi").construct_processor(GPT2_WIDTH, "cpu")
    generate(tiny_model(), tokenizer, None, tokens=3, logits_processor=[processor])
    with pytest.raises(ValueError, match=r"used for another text.*construct_processor"):
        generate(tiny_model(), tokenizer, None, [second], tokens=3, logits_processor=[processor])


@pytest.mark.parametrize(
    ("calls", "words"),
    [
        ([[[1]], [[1, -1]]], "id -1, a placeholder"),
        ([[[1, -1]], [[1, 5, -1]]], "id -1, a placeholder"),
        ([[[1]], [[2, 5]]], "used for another text"),
        ([[[1]], [[1, 5], [1, 6]]], "used for another text"),
        ([[[1]], [[1, 5]], [[1, 5, 6]], [[1, 5]]], "assisted decoding"),
        ([[1]], "continuous batching"),
    ],
)
def test_a_processor_driven_by_hand_names_what_is_wrong_with_its_tokens(watermark, calls, words):
    processor = watermark.embed("hi").construct_processor(100, "cpu")
    *sound, last = map(torch.tensor, calls)
    for tokens in sound:
        processor(tokens, torch.zeros(len(tokens), 100))
    with pytest.raises(ValueError, match=words):
        processor(last, torch.zeros(len(last), 100))


@pytest.mark.parametrize("prompts", [3, 4])
def test_messages_must_match_the_prompts(watermark, tokenizer, prompts):
    with pytest.raises(ValueError, match=f"2 messages for {prompts} prompts"):
        generate(tiny_model(), tokenizer, watermark.embed(["a", "b"]), ["Prompt"] * prompts)


def test_low_entropy_gives_a_warning_that_names_the_cause(watermark, tokenizer):
    with pytest.warns(UserWarning, match="too predictable.*temperature"):
        generate(
            tiny_model(preferred={262: 0.0, 290: -1.0}), tokenizer, watermark.embed("hi"), tokens=30, temperature=0.1
        )


def test_neither_key_nor_message_is_printed_or_saved(tmp_path):
    watermark = disc.Watermark("hunter2-key", GPT2)
    config = watermark.embed("hunter2-message")
    settings = GenerationConfig(do_sample=True, watermarking_config=config)
    settings.save_pretrained(tmp_path)
    forms = [watermark, vars(watermark), config, vars(config), config.to_dict(), config.to_json_string(), dict(config)]
    forms += [settings, copy.deepcopy(settings).to_dict(), (tmp_path / "generation_config.json").read_text()]
    printed = repr(forms)
    assert "hunter2" not in printed
    assert repr(watermark._root._bytes)[2:-1] not in printed
    with pytest.raises(TypeError, match="call_embed_again"):
        GenerationConfig.from_pretrained(tmp_path)


def test_a_config_survives_pickling(watermark, tokenizer):
    [text] = generate(tiny_model(), tokenizer, pickle.loads(pickle.dumps(watermark.embed("far"))))
    assert watermark.detect(text).message == "far"
