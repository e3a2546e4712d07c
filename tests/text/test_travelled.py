"""Markup, what is put on every line, and texts in many pieces."""

import html
import json
import re
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from disc.text.cleaning import as_given, clean
from disc.text.repairs import repair
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from tests.support import GPT2, HUMAN, overlap, seeded, toy_text

FIRST = (
    "The ferry left at six, and Zoë didn't look back at the town where she'd spent ten long years among nets & ropes. "
    'Her brother had said "write to us" so often that the words lost their meaning, and now she thought of nothing '
    "but the grey water ahead, the small room that waited for her in the city, and the work that would begin on Monday."
)
STORY = f"{FIRST}\n\nIt rained all night on the deck, but she stayed there with her coat pulled tight around her."
LINES = textwrap.wrap(FIRST, 40)


def versions(text):
    return [(fixed.text, undone) for fixed, undone in repair(load_vocabulary(GPT2), as_given(text))]


def names_of_tokens(text):
    vocabulary = load_vocabulary(GPT2)
    return [vocabulary.name(token) for token in vocabulary.encode(text)[0].tolist()]


def words(text):
    return re.findall(r"\s*\S+", text)


def events(text, shape):
    return "".join(f"data: {json.dumps(shape(word))}\n\n" for word in words(text)) + "data: [DONE]\n"


def plain_events(text, field):
    """A line break inside a piece makes two lines of one event."""
    return "".join(field + word.replace("\n", f"\n{field}") + "\n\n" for word in words(text)) + f"{field}[DONE]\n"


def openai(word):
    rivals = [{"token": word, "logprob": -1}, {"token": " other", "logprob": -2}]
    return {"id": "c-1", "choices": [{"delta": {"content": word}, "logprobs": {"content": rivals}}]}


def each_line(form, lines=LINES):
    return "\n".join(form.format(line=line, n=number) for number, line in enumerate(lines, 8))


SPELLINGS = {
    "paragraphs": "".join(f'<P dir="ltr">{html.escape(each)}</P>\n' for each in STORY.split("\n\n")),
    "empty paragraphs": "<p>" + STORY.replace("\n\n", "</p><p><br></p><p>").replace(" ", "&nbsp;") + "</p>",
    "breaks": re.sub(r"\b(left|six)", r"<span style='a:b'><b>\1</b></span>", STORY).replace("\n", "<br />"),
    "escaped twice": html.escape(f"<div>{html.escape(STORY).replace(' ', '&#160;')}</div>"),
    "HTML in JSON": json.dumps(f"<p>{STORY}</p>").replace("<", "\\u003c")[1:-1],
    "Markdown": re.sub(r"[.,&]", r"\\\g<0>", STORY),
    "tokens": "".join(names_of_tokens(STORY)),
    "tokens apart": " ".join(names_of_tokens(STORY)),
    "a list of tokens": repr(names_of_tokens(STORY)),
    "SentencePiece": STORY.replace(" ", "▁").replace("\n", "<0x0A>"),
    "events with rivals": events(STORY, openai),
    "named events": events(STORY, lambda word: {"delta": {"text": word}}).replace("data:", "event: delta\r\ndata:"),
    "lines": "\n".join(json.dumps({"n": 1, "response": word}, ensure_ascii=False) for word in words(STORY)),
    "plain events": plain_events(STORY, "data: "),
    "plain events, named and with no space": plain_events(STORY, "data:").replace(
        "\n\ndata:", "\n\nevent: token\ndata:"
    ),
    "plain lines": "".join(f"data: {word}\n" for word in re.findall(r"\n| ?\S+", STORY)).replace(
        "data: \n\n", "data: \n"
    ),
    "UTF-8 as Windows-1252": STORY.encode().decode("cp1252"),
    "garbled twice": STORY.encode().decode("cp1252").encode().decode("latin-1"),
    "ChatGPT's citations": STORY.replace(".", ". \ue200cite\ue202turn0search0\ue202turn1view1\ue201"),
    "… without their private characters": STORY.replace(".", ".citeturn0search0turn1view1"),
    "… of files": STORY.replace(".", "【4:0†notes.pdf】. :contentReference[oaicite:1]{index=1}"),
    "… as links": STORY.replace(".", ". ([example.org](https://example.org/a?b=c))"),
    "Gemini's citations": "[cite_start]" + STORY.replace(". ", "[cite: 3, 7]. [cite_start]"),
    "numbered citations": STORY.replace(".", "[1][12].").replace(",", ",[^2]"),
    "printed": "\n".join(f"Delta(content={word!r}, role=None)" for word in words(STORY)),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_another_spelling_gives_the_very_text(name):
    assert versions(SPELLINGS[name])[-1][0].strip() == STORY


@pytest.mark.parametrize(
    "text",
    [
        each_line("{n:6}\t{line}"),
        each_line("{n} | {line}"),
        each_line("{n}:{line}"),
        each_line("{n}. {line}"),
        each_line("{line} {n}"),
        each_line("{n} {line}").replace("\n", " "),
        each_line("# {line}"),
        each_line("| {line:44} |"),
        each_line("web-1  | 2026-01-02 10:30:{n:02} INFO {line}"),
        each_line("[00:{n:02}.000 --> 00:{n:02}.900]  {line}"),
        f"╔{'═' * 46}╗\n{each_line('║ {line:44} ║')}\n╚{'═' * 46}╝",
        each_line("{n}\r\n00:00:{n:02},000 --> 00:00:{n:02},900\r\n<i>{line}</i>\r\n\r"),
        "WEBVTT\nKind: captions\n\n"
        + each_line("cue-{n}\n00:{n:02}.000 --> 00:{n:02}.900 align:start\n<v Ada L>{line}</v>\n"),
        each_line("00:{n:02}.000 --> 00:{n:02}.900\nAda Lovelace: {line}\n"),
        each_line("0:{n:02}\n{line}"),
    ],
    ids=lambda text: text[:14],
)
def test_what_is_on_every_line_goes(text):
    assert clean(versions(text)[-1][0]).text == FIRST


def test_every_fifth_line_has_a_number():
    lines = textwrap.wrap(HUMAN[:1500], 60)
    numbered = " ".join(f"{number} {line}" if number % 5 == 0 else line for number, line in enumerate(lines, 1))
    assert versions(numbered) == [(" ".join(lines), ("line numbers",))]


def test_reasoning_and_answer_are_joined_apart_and_other_prose_stays():
    stream = events(LINES[0], lambda word: {"thinking": word}) + events(FIRST, lambda word: {"text": word})
    assert versions(stream)[-1][0] == f"{LINES[0]}\n\n{FIRST}"
    assert FIRST in versions(f"{FIRST.replace('e', 'е')}\n{stream}")[-1][0].partition("data:")[0]


def test_a_stream_without_spaces():
    text = "".join(map(chr, range(0x4E00, 0x4E50)))
    stream = "\n".join(json.dumps({"response": pair}) for pair in re.findall("..", text))
    assert versions(stream)[-1][0] == text


@pytest.mark.parametrize(
    "text",
    [
        "Use List<String>, and if a <b and c> d then <think>stop</think>. AT&T; R&D is next.",
        r"With \(\alpha\) and \[\frac{1}{2}\] we are done.",
        "Ġużeppi u Ċensu marru l-Ġnien ta' San Anton, fejn iltaqgħu ma' Ġanni. " * 2,
        "1. Warm the oven well before you start.\n2. Mix the flour with the butter.\n3. Bake it for an hour or so.",
        "* The square is full of people by noon.\n* The lord comes down with his men.\n* The market ends at dusk.",
        "- apples\n- pears\n- plums\n- cherries",
        "In 1857 it opened.\nIn 1858 it burned.\nIn 1859 it was rebuilt.",
        'She said " yes ", " no ", " perhaps ", " never ", and left at 10:30.',
        "\n".join(json.dumps({"name": name, "text": f"{name} wrote this."}) for name in ("Al", "Bo", "Cy", "Di", "Ed")),
        "Count 1 2 3 4 5 6 7 8 9 and start.",
    ],
)
def test_text_that_only_looks_so_is_left_alone(text):
    assert versions(text) == []


def test_markup_that_a_model_wrote_survives_the_other_repairs():
    answer = "Write <p>one</p>\nand <b>two</b>."
    assert versions(json.dumps(answer)[1:-1]) == [
        (answer, ("JSON escapes",)),
        ("Write \n\none\n\nand two.", ("JSON escapes", "HTML markup")),
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: f"<p>{text}</p>",
        lambda text: events(text, lambda word: {"text": word}),
        lambda text: json.dumps({"source": [text]}, indent=1),
        lambda text: "WEBVTT\n\n" + each_line("00:{n:02}.000 --> 00:{n:02}.900\n{line}\n", textwrap.wrap(text, 40)),
        lambda text: each_line("{n:6}\t{line}", textwrap.wrap(text, 40)),
    ],
    ids=["HTML", "stream", "list", "subtitles", "line numbers"],
)
def test_the_paper_scheme_finds_its_first_word(watermark, change):
    text = change(toy_text(watermark, 11, "paper", 80))
    found = watermark.detect(text, scheme="paper")
    assert (found.message, overlap(found.span, (0, len(text))) > 0.7) == (11, True)


FRAGMENTS = [
    *("<p>", "</p> ", "<br>", "&nbsp;", "&#xD800;", "&#0;", "&lt;b&gt;", "\\.", "\\\n", "│ ", "\n", " ", "\n0:01\n"),
    *("aĠbĊĠcĠâĢĻĠd ĠeĠf ĠgĠ", "\n1\n00:01.000 --> 00:02.000\n" * 3, '["a"," b"," c"," d"]', '{"k":" e"}'),
    *(FIRST[:60], each_line("| {line:44} |", LINES[:4]), each_line("{n}", LINES[:4])),
]


@seeded
@given(st.lists(st.sampled_from(FRAGMENTS) | st.text(max_size=3), max_size=12).map("".join))
def test_every_view_maps_back_in_order(text):
    for view in views_of(load_vocabulary(GPT2), text):
        starts, ends = view.cleaned.starts, view.cleaned.ends
        assert len(starts) == len(ends) == len(view.cleaned.text)
        assert (starts[:-1] <= starts[1:]).all() and (starts < ends).all() and (ends <= len(text)).all()
