"""The page's use of the search: what it offers to try, and a click inside any of several marks."""

from dataclasses import replace

import disc
from disc.batch.results import Result
from disc.detection.notes import TRY_THE_MODEL
from disc.models.presets import CHAT_MODEL
from disc.web import examples
from disc.web.host import DEMO_KEY, Host
from disc.web.runtime import detecting
from disc.web.try_it.inspecting import Inspection, inspect
from disc.web.try_it.session import CheckedText
from disc.web.ui.verdict import verdict
from tests.support import GPT2, HUMAN, toy_text

DEMO = disc.Watermark(DEMO_KEY, GPT2)


def detect(host, text, use):
    return list(detecting.stream(host.open_detect_request(text, DEMO_KEY, None, None, 1e-3, use)))[-1]


def test_the_page_finds_what_the_library_does_with_its_tokenizers_and_any_bit_count(model_folder):
    host, text = Host((str(model_folder),), engine="torch"), examples.texts()["paper"]
    first, *others = host.tokenizers
    expected = disc.Watermark(DEMO_KEY, first, other_tokenizers=others).detect(text, any_message_bits=True)
    assert (expected.message, expected.tokenizer) == (11, CHAT_MODEL)
    assert detect(host, text, "no").to_dict() == expected.to_dict()


def test_a_model_that_cannot_load_is_named_and_the_others_still_read(tmp_path, model_folder):
    host = Host((str(tmp_path), str(model_folder)), engine="torch")
    assert detect(host, toy_text(DEMO, "hi", tokens=60), "yes").message == "hi"
    assert any(tmp_path.name in note for note in detect(host, HUMAN[:300], "yes").notes)


def test_only_a_visitor_who_has_the_model_off_is_advised_to_use_it(tmp_path):
    host = Host((str(tmp_path),), engine="torch")
    off, missing = (detect(host, HUMAN[:300], use) for use in ("no", "if loaded"))
    assert (TRY_THE_MODEL in off.notes[-1], TRY_THE_MODEL in " ".join(missing.notes)) == (True, False)


def test_a_brief_card_keeps_only_the_word_that_a_model_was_missing():
    notes = "The text was checked without the model. Your quota is spent.", "It may have no watermark."
    card = verdict(Result("", replace(DEMO.detect(HUMAN[:300]), notes=notes)), "a key", brief=True)
    assert [note in card for note in notes] == [True, False]


def test_a_click_in_a_weaker_mark_uses_that_marks_own_settings_and_tokenizer(model_folder):
    eight_bits = toy_text(DEMO, 200, disc.PaperScheme(8), tokens=320, choices=3000, seed=1)
    text = f"{toy_text(DEMO, 'north', tokens=400, choices=3000)}\n\n{eight_bits}\n\n{examples.texts()['token']}"
    host = Host((str(model_folder),), engine="torch")
    found = detect(host, text, "no")
    assert (found.message, [mark.message for mark in found.marks]) == ("north", ["north", 200, "hello"])

    def card(mark):
        index = int(found.tokens.offsets[:, 0].searchsorted(sum(mark.span) // 2))
        return list(inspect(host, Inspection(CheckedText(text, Result("", found), DEMO_KEY)), found, index))[-1]

    assert "Parts at bit" in card(found.marks[1])
    assert "which this host does not run" in card(found.marks[2])


def test_a_word_beside_the_span_is_not_said_to_lack_the_mark(model_folder):
    host, text = Host((str(model_folder),), engine="torch"), f"{toy_text(DEMO, 'north')}.\n\n{HUMAN[:900]}"
    found = detect(host, text, "no")
    found = replace(found, marks=(replace(found.marks[0], span=(300, 600)),))
    inspection = Inspection(CheckedText(text, Result("", found), DEMO_KEY))
    marked, persons = (list(inspect(host, inspection, found, index))[-1] for index in (20, 300))
    assert ["may carry it all the same" in card for card in (marked, persons)] == [False, True]
