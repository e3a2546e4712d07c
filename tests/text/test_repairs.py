"""Changes that a reader hardly sees, and text in front of a mark."""

import json
import re
import sys
import textwrap
import unicodedata

import numpy as np
import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st

import disc
from disc.core.keys import root_secret
from disc.detection.options import DetectOptions
from disc.models.sampling import take_token
from disc.text.cleaning import as_given, clean
from disc.text.repairs import repair
from disc.text.views import views_of
from disc.text.vocabulary import load_vocabulary
from disc.watermark import make_sampler
from tests.support import CASES, GPT2, HUMAN, SMALL_CHAT, overlap, seeded, toy_distribution, toy_text

ENGLISH = "I saw a copy of the report in London. Nobody there had read it, and it doesn't say much about the cost. " * 4
RUSSIAN = "Сор из избы не выносят, а у нас с сестрой всё хорошо. Она купила iPhone и PDF-книгу о море. " * 4
GREEK = "Ο καιρός ήταν καλός και το πρωί πήγαμε στη θάλασσα. Ο Νίκος έφερε το laptop του. " * 4
EMOJI = "We ❤️ it: 👨‍👩‍👧 came, 1️⃣ left, 🏳️‍🌈 and 🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f flew. "


def repaired(text):
    [(fixed, undone)] = repair(load_vocabulary(GPT2), as_given(text))
    return fixed.text, undone


@pytest.mark.parametrize(
    ("name", "message", "note"),
    [
        ("look-alikes", "up", "look-alikes from another script"),
        ("capitals", "west", "letter case"),
        ("invisible", "east", "invisible characters"),
        ("paper-quoted", 11, "mail quoting"),
        ("paper-titled", 11, None),
    ],
)
def test_chat_answers_that_release_2d994ac_missed(name, message, note):
    text = (CASES / f"{name}.txt").read_text(encoding="utf-8")
    found = disc.Watermark("case key", SMALL_CHAT).detect(text)
    assert found.message == message
    assert overlap(found.span, (0, len(text))) > 0.9
    assert note in found.notes[0] if note else not found.notes


@pytest.mark.parametrize(
    ("text", "letters", "twins"),
    [
        (ENGLISH, "aceopxyI", "асеорхуІ"),
        (ENGLISH, "ovNI", "ονΝΙ"),
        (ENGLISH, "nhuoL", "ոհսօᏞ"),
        (ENGLISH, "aoLN", "аοꓡꓠ"),
        (RUSSIAN.replace("iPhone", "шарф").replace("PDF-", ""), "аеорсуСО", "aeopcyCO"),
        (GREEK.replace("laptop", "ποδήλατο"), "οΟΝν", "oONv"),
    ],
)
def test_look_alikes_are_restored_in_any_direction(text, letters, twins):
    assert repaired(text.translate(str.maketrans(letters, twins)))[0] == text.strip()


def test_a_russian_quotation_survives_among_swapped_letters():
    swapped = ENGLISH.replace("e", "е")
    assert (
        repaired(f"{swapped}Там много сора и росы. {swapped}")[0]
        == f"{ENGLISH}Там много сора и росы. {ENGLISH}".strip()
    )


def test_every_character_that_unicode_calls_ignorable_is_removed():
    everything = "".join(map(chr, range(sys.maxunicode + 1)))
    hidden = regex.findall(r"[\p{Default_Ignorable_Code_Point}\x00-\x08\x7f]", everything)
    assert len(hidden) > 4000
    text = " ".join(f"wo{each}rd" for each in hidden)
    assert repaired(text)[0] == " ".join(["word"] * len(hidden))


@pytest.mark.parametrize("blank", "\u2800\u3164\uffa0")
def test_blank_letters_that_stand_for_spaces(blank):
    assert repaired(ENGLISH.strip().replace(" ", blank))[0] == ENGLISH.strip()


@pytest.mark.parametrize(
    "change",
    [str.upper, str.lower, str.title, str.swapcase, lambda text: re.sub("[aeh]", lambda each: each[0].upper(), text)],
)
def test_case_is_restored_with_sentences_and_names(change):
    assert repaired(change(ENGLISH)) == (ENGLISH.strip(), ("a change of letter case",))


def test_changes_are_undone_together():
    swapped = ENGLISH.strip().upper().replace("O", "О").replace("E", "E\u200b\u034f")
    text = json.dumps(textwrap.indent(swapped.replace(". ", ".\n"), "> \x1b[1m"))[1:-1]
    fixed, undone = repaired(text)
    assert (fixed.replace("\n", " "), len(undone)) == (ENGLISH.strip(), 6)


@pytest.mark.parametrize(
    "text",
    [
        ENGLISH,
        RUSSIAN,
        GREEK,
        EMOJI * 9,
        "葛\U000e0100城市的 CPU 和 GPU 都很快。" * 20,
        "می‌خواهم به خانه بروم. " * 20,
        "Die Bürger der Stadt Köln feiern im Februar Karneval mit Musik, Tanz und Bier. " * 6,
        r"With $\alpha \times \beta = \frac{1}{\nu}$ in C:\new\Data, TNFα binds at 5 μm.",
        ", ".join(["Ludovico Carracci", "Antonio Verrio", "Francis Hayman", "Benjamin West"] * 9),
        HUMAN[:4000],
    ],
)
def test_real_text_is_left_alone(text):
    views = views_of(load_vocabulary(GPT2), text)
    assert not any(view.undone for view in views)
    assert sum_of_shares(text) == pytest.approx(1)


def sum_of_shares(text):
    [detector] = DetectOptions.of([root_secret("key")], [load_vocabulary(GPT2)], None).detectors(text)
    return sum(detector.text.views.values())


PIECES = [
    "\\n",
    "\\u0041",
    "\\ud83d\\ude00",
    "\\ud800",
    "\\\\",
    "\x1b[0m",
    "\x1b",
    "\n> ",
    "\r\n",
    "\ufe0f",
    "\u3164",
    " ",
]


@seeded
@given(st.lists(st.sampled_from([*PIECES, "SHOUT İ ß ŉ " * 9, "mіxеd " * 5]) | st.text(max_size=5)).map("".join))
def test_every_view_maps_back_in_order_and_the_shares_sum_to_one(text):
    views = views_of(load_vocabulary(GPT2), text)
    assert sum_of_shares(text) == pytest.approx(1)
    for view in views:
        starts, ends = view.cleaned.starts, view.cleaned.ends
        assert len(starts) == len(ends) == len(view.cleaned.text)
        assert all(starts[:-1] <= starts[1:]) and all(starts < ends) and all(ends <= len(text))
        assert "Cs" not in map(unicodedata.category, view.cleaned.text)


def test_a_long_text_is_repaired_only_near_the_change():
    plain = clean(HUMAN).text
    *_, view = views_of(load_vocabulary(GPT2), f"{plain * 3} {ENGLISH.upper()} {plain * 3}")
    assert ENGLISH[2:] in view.cleaned.text
    assert len(view.cleaned.text) < 4500 + len(ENGLISH) < len(plain * 6)


@pytest.mark.parametrize(
    ("front", "change", "back"),
    [
        ("My essay\n", str, ""),
        ("# My essay\n\nby Sam\n\n", lambda text: textwrap.fill(text, 70), ""),
        ("Contents\n\n" + "".join(f"Part {number}\n\n" for number in range(20)), str, ""),
        ("My essay\r\r> ", lambda text: textwrap.fill(text, 40).replace("\n", "\r> "), ""),
        ("My essay\u2029", str, ""),
        ("Hi Sam, ", str, ""),
        ("Sure! Here is the essay you asked for: ", str, ""),
        ("<think>\n" + "Let me think this over.\n\n" * 400 + "</think>\n", str, ""),
        ("On Monday, Sam wrote:\n> > ", lambda text: textwrap.fill(text, 40).replace("\n", "\n> > "), "\n\nThanks!"),
        ('{"id": 1, "text": "', lambda text: json.dumps(textwrap.fill(text, 30))[1:-1], '"}'),
        ("\x1b[38;5;208m", lambda text: text.replace(" ", "\x1b[0m \x1b[1m"), "\x1b[0m"),
        ("", str, " " + HUMAN * 2),
    ],
    ids=[
        "title",
        "byline",
        "contents",
        "CR",
        "paragraph separator",
        "name",
        "greeting",
        "reasoning",
        "mail",
        "JSON",
        "colours",
        "long text after",
    ],
)
def test_the_paper_scheme_is_found_where_it_starts(watermark, front, change, back):
    marked = change(toy_text(watermark, 11, "paper", 150))
    found = watermark.detect(front + marked + back)
    assert [mark.message for mark in found.marks] == [11]
    assert overlap(found.span, (len(front), len(front + marked))) > 0.8


@pytest.mark.parametrize("sign", ['"', "(", "..."])
def test_a_sign_at_the_start_may_share_a_token_with_what_is_in_front(watermark, sign):
    vocabulary, random = load_vocabulary(GPT2), np.random.default_rng(0)
    sampler, taken = make_sampler(watermark, 11, "paper"), vocabulary.encode(sign)[0].tolist()
    sampler.advance(taken[0], 1.0)
    for probabilities in (toy_distribution(random) for _ in range(150)):
        taken.append(take_token(sampler, probabilities, random))
        sampler.advance(taken[-1], probabilities[taken[-1]])
    assert watermark.detect(json.dumps({"text": vocabulary.decode(taken)})).message == 11
