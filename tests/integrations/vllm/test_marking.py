"""The operator's variables, a request's arguments, and what is refused."""

import traceback
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from disc import IdScheme, PaperScheme, TokenScheme
from disc.core.keys import root_secret
from disc.integrations.vllm.marking import Marking, Policy
from disc.integrations.vllm.refusals import check_beam_search, check_engine, check_request, marking_of
from tests.integrations.vllm.stand_ins import KEY, KEYED, engine_config, params
from tests.support import seeded

TOKEN = TokenScheme()
OURS = Marking("ours", TOKEN)
WITH_DEFAULT, LOCKED = (Policy(KEYED.root, OURS, locked) for locked in (False, True))


@pytest.mark.parametrize(
    ("request_", "marking"),
    [
        (params(), None),
        (params("Zoë"), Marking("Zoë", TOKEN)),
        (params("007"), Marking("007", TOKEN)),
        (params(0), Marking(0, TOKEN)),
        (params(7, disc_message_type="text"), Marking("7", TOKEN)),
        (params(str(2**200), disc_message_type="integer"), Marking(2**200, TOKEN)),
        (params("00ff", disc_message_type="bytes"), Marking(b"\0\xff", TOKEN)),
        (params(b"\0\xff"), Marking(b"\0\xff", TOKEN)),
        (params("11", disc_scheme="paper"), Marking(11, PaperScheme())),
        (params(200, disc_scheme="paper", disc_message_bits=8), Marking(200, PaperScheme(8))),
        (params("x" * 36, disc_scheme="id"), Marking("x" * 36, IdScheme())),
        (params(4417, disc_scheme="id"), Marking(4417, IdScheme())),
        (params(disc_scheme="none"), None),
    ],
)
def test_a_request_names_its_message(request_, marking):
    assert marking_of(request_, KEYED) == marking


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (params(""), "at least 1 character"),
        (params("x" * 33), "33 bytes"),
        (params(-1), "0 or more"),
        (params(1.5), "type float"),
        (params(True), "type bool"),
        (params(["a"]), "type list"),
        (params(disc_message=None), "type NoneType"),
        (params("\ud800"), "broken character"),
        (params("zz", disc_message_type="bytes"), "in hex"),
        (params(12, disc_message_type="bytes"), "string of hex"),
        (params("a", disc_message_type="word"), "text, integer, bytes"),
        (params("a", disc_scheme="green"), "Unknown scheme 'green'"),
        (params("a", disc_scheme="none"), "Give it alone"),
        (params(16, disc_scheme="paper"), "0 to 15"),
        (params(1, disc_scheme="paper", disc_message_bits=17), "from 0 to 16"),
        (params(disc_scheme="paper"), "no disc_message"),
        (params(disc_mesage="a"), "Unknown argument 'disc_mesage'"),
        (params("a", temperature=0), "greedy"),
        (params("a", top_k=1), "greedy"),
        (params("a", min_p=1.0), "greedy"),
        (params("a", temperature=0, max_tokens=1), "greedy"),
        (params("a", trace_decode_token_ids=[1]), "replayed"),
    ],
)
def test_a_bad_request_is_told_why(request_, words):
    with pytest.raises(ValueError, match=words):
        check_request(request_, KEYED, "raw_logprobs")


_VALUES = st.one_of(st.sampled_from(["paper", "bytes", "integer", "4"]), st.text(), st.integers(), st.floats())
_NAMES = st.sampled_from(["disc_message", "disc_message_type", "disc_scheme", "disc_message_bits"])


@seeded
@given(st.dictionaries(_NAMES, _VALUES | st.lists(_VALUES, max_size=2)))
def test_any_json_is_a_marking_that_a_sampler_takes_or_a_value_error(extra_args):
    marking = None
    with suppress(ValueError):
        marking = KEYED.marking_for(extra_args)
    assert marking is None or marking.scheme.check_message(marking.message) == marking.message


def test_without_a_key_only_a_message_is_refused(operator):
    operator(DISC_KEY=" ", DISC_SCHEME="nonsense", VLLM_PLUGINS="")
    policy = Policy.from_environment()
    check_engine(engine_config(speculative_config=object()), policy)
    check_beam_search(None, policy)
    for request in (params(temperature=0), params(disc_scheme="none")):
        check_request(request, policy, "processed_logprobs")
    with pytest.raises(ValueError, match="no DISC key"):
        check_request(params("a"), policy, "raw_logprobs")


def test_an_operators_message_that_is_opened_is_for_requests_that_name_none(operator):
    operator(DISC_KEY=KEY, DISC_MESSAGE="200", DISC_SCHEME="paper", DISC_MESSAGE_BITS="8", DISC_MESSAGE_LOCKED="0")
    policy = Policy.from_environment()
    assert marking_of(params(), policy) == Marking(200, PaperScheme(8))
    assert marking_of(params(5), policy) == Marking(5, PaperScheme(8))
    assert marking_of(params("hi", disc_scheme="token"), policy) == Marking("hi", TOKEN)
    assert marking_of(params(disc_scheme="none"), policy) is None


@pytest.mark.parametrize("request_", [params("mine"), params(disc_scheme="none"), params(1, disc_scheme="paper")])
def test_the_operators_message_cannot_be_changed_or_dropped(operator, request_):
    operator(DISC_KEY=KEY, DISC_MESSAGE="ours")
    policy = Policy.from_environment()
    assert marking_of(params(), policy) == marking_of(params("ours"), policy) == OURS
    with pytest.raises(ValueError, match="may not change or drop") as refusal:
        marking_of(request_, policy)
    assert "ours" not in str(refusal.value) + repr(policy)


@pytest.mark.parametrize("policy", [WITH_DEFAULT, LOCKED])
def test_what_would_lose_the_operators_message_is_refused(policy):
    for check in (lambda: check_request(params(temperature=0), policy, ""), lambda: check_beam_search(None, policy)):
        with pytest.raises(ValueError, match="DISC") as refusal:
            check()
        assert ('disc_scheme "none"' in str(refusal.value)) != policy.locked
    check_request(params(temperature=0, max_tokens=1), policy, "")


def test_processed_logprobs_are_refused_only_where_they_would_mislead():
    check_request(params("a", logprobs=0), KEYED, "raw_logprobs")
    check_request(params("a"), KEYED, "processed_logprobs")
    check_request(params(logprobs=0), KEYED, "processed_logprobs")
    with pytest.raises(ValueError, match="would look certain"):
        check_request(params("a", logprobs=0), KEYED, "processed_logprobs")


@pytest.mark.parametrize(
    ("config", "variables", "words"),
    [
        ({"speculative_config": object()}, {}, "Remove --speculative-config"),
        ({"watermark_config": object()}, {}, "Remove --watermark-config"),
        ({"return_sampling_mask": True}, {}, "Remove --return-sampling-mask"),
        ({"is_diffusion": True}, {}, "diffusion"),
        ({}, {"VLLM_USE_RUST_FRONTEND": "1"}, "Rust"),
        ({}, {"VLLM_PLUGINS": "discs,other"}, "Add disc to it"),
    ],
)
def test_an_engine_that_would_lose_the_mark_does_not_start(operator, config, variables, words):
    operator(VLLM_PLUGINS="other,disc")
    check_engine(engine_config(), KEYED)
    operator(**variables)
    check_engine(engine_config(runner_type="pooling", **config), KEYED)
    with pytest.raises(ValueError, match=words):
        check_engine(engine_config(**config), KEYED)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"DISC_KEY": "", "DISC_MESSAGE": "a"}, "there is no key"),
        ({"DISC_MESSAGE": "x" * 33}, "33 bytes.*Check DISC_MESSAGE"),
        ({"DISC_SCHEME": "green"}, "Unknown scheme.*Check DISC_SCHEME"),
        ({"DISC_MESSAGE_BITS": "many"}, "0 to 16.*Check DISC_MESSAGE_BITS"),
        ({"DISC_MESSAGE_LOCKED": "1"}, "no message to lock"),
        ({"DISC_MESSAGE": "a", "DISC_MESSAGE_LOCKED": "maybe"}, "1 or 0"),
        ({"DISC_KEY_FILE": "hunter2"}, "Cannot read the key file.*DISC_KEY_FILE"),
    ],
)
def test_bad_variables_stop_the_start_and_show_no_key(operator, variables, words):
    operator(**{"DISC_KEY": "hunter2"} | variables)
    with pytest.raises((ValueError, OSError), match=words) as error:
        Policy.from_environment()
    assert "hunter2" not in "".join(traceback.format_exception(error.value, limit=0))


def test_the_key_is_the_command_lines_and_never_a_requests(operator, tmp_path):
    (tmp_path / "key").write_text("hunter2\r\n", encoding="utf-16")
    operator(DISC_KEY="another", DISC_KEY_FILE=str(tmp_path / "key"))
    policy = Policy.from_environment()
    assert policy.root.tag(b"") == root_secret("hunter2").tag(b"")
    with pytest.raises(ValueError, match="cannot carry a DISC key") as refusal:
        marking_of(params("a", disc_key="hunter2"), policy)
    assert "hunter2" not in str(refusal.value) + repr(policy)
