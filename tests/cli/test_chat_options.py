"""System prompts, whole chats and each line's own options."""

import json

import pytest

import disc
from disc.models import loading
from tests.cli.command import KEY, records
from tests.support import chain_model, with_chat_template

CHAT = [{"role": "user", "content": "Hi"}, {"role": "assistant", "content": "Yes?"}, {"role": "user", "content": "Go"}]


@pytest.fixture
def model(tokenizer, monkeypatch):
    """It keeps each prompt that it writes or reads after."""
    chatty = with_chat_template(tokenizer)
    chatty.chat_template += "{% if mood is defined %} {{ mood | tojson }}{% endif %}"
    model = loading.load_model(chain_model(), chatty)
    model.prompts = []
    for name in ("logits", "forecasting"):
        method = getattr(model, name)
        setattr(
            model, name, lambda prompt, method=method: model.prompts.append(chatty.decode(prompt)) or method(prompt)
        )
    monkeypatch.setitem(loading._entries, ("chatty", "onnx"), loading._Entry(model))
    monkeypatch.setenv("DISC_MODEL", "chatty")
    return model


@pytest.mark.parametrize(
    ("flags", "seen"),
    [
        (["Go", "--system", "A"], "system: A user: Go assistant 2"),
        (["--messages", "chat.json"], "user: Hi assistant: Yes? user: Go assistant 3"),
        (["Go", "--no-chat"], "Go"),
        (["Go", "--template-option", "mood=False"], "user: Go assistant 1 false"),
        (["Go", "--template-option", "mood=glad"], 'user: Go assistant 1 "glad"'),
    ],
)
def test_the_flags_reach_the_writer_and_the_reader(run, model, tmp_path, flags, seen):
    (tmp_path / "chat.json").write_text(json.dumps(CHAT), encoding="utf-16")
    _, text, _ = run("generate", *flags, "-m", "hi", "--max-new-tokens", 20, "--no-until-read", "--without-model")
    run("detect", "--with-model", *(["--prompt"] if flags[0] == "Go" else []), *flags, stdin=text.encode())
    assert len(model.prompts) > 1
    assert set(model.prompts) == {seen}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["Go", "--messages", "chat.json"], "both a prompt and --messages"),
        (["--messages", "missing.json"], "missing.json: No such file"),
        (["--messages", "chat.json"], "holds no chat"),
        (["Go", "--template-option", "mood"], "takes NAME=VALUE"),
        (["Go", "--no-chat", "--system", "A"], "need the chat template"),
    ],
)
def test_bad_flags_are_explained(run, model, tmp_path, flags, words):
    (tmp_path / "chat.json").write_text("{}")
    status, _, errors = run("generate", *flags, "-m", "hi")
    assert (status, words in errors) == (2, True)


def test_a_line_has_its_own_options_and_no_field_is_dropped_in_silence(run, model):
    options = {"system": "B", "temperature": 0.8, "min_p": 0.1, "max_new_tokens": 150, "seed": 3, "scheme": "paper"}
    lines = [
        {"messages": CHAT, "message": 9, **options},
        {"prompt": "Go", "temprature": 2, "max_new_tokens": 5},
        {"prompt": "Go", "temprature": 2, "until_read": "false"},
        {"prompt": "Go", "messages": CHAT, "max_new_tokens": 5},
    ]
    stdin = "\n".join(map(json.dumps, lines)).encode()
    status, output, errors = run("generate", "--jsonl", "-m", "hi", "--system", "A", "--no-until-read", stdin=stdin)
    first, second, third, fourth = records(output)
    assert first["text"] == disc.Writer(KEY, model).generate(CHAT, 9, until_read=False, **options).text
    assert (first["messages"], first["system"], second["system"], second["tokens"]) == (CHAT, "B", "A", 5)
    assert (status, errors.count("does not use 'temprature'")) == (2, 1)
    assert "true or false" in third["error"]
    assert (fourth["prompt"], "messages" in fourth, '"messages" are not used' in errors) == ("Go", False, True)

    model.prompts.clear()
    _, output, _ = run("detect", "--jsonl", "--with-model", "--no-curves", stdin=json.dumps(first).encode())
    assert (records(output)[0]["message"], model.prompts[0][:9]) == (9, "system: B")
