"""The endpoints' arguments as released. Clients may send them by position, so a new one goes last, with a default."""

import pytest

from disc.web.host import Host
from disc.web.page import build
from tests.support import GPT2

REQUIRED = object()
ARGUMENTS = {
    "/generate": {
        "prompt": REQUIRED,
        "message": REQUIRED,
        "key": "",
        "scheme": "token",
        "message_bits": 4,
        "max_new_tokens": None,
        "until_read": True,
        "temperature": None,
        "top_k": 0,
        "top_p": 1.0,
        "seed": None,
        "model": "",
        "with_model": True,
    },
    "/detect": {
        "text": REQUIRED,
        "key": "",
        "scheme": "",
        "message_bits": 4,
        "fpr": 0.001,
        "prompt": "",
        "curves": False,
        "model": "",
        "with_model": True,
    },
}


@pytest.fixture(scope="module")
def endpoints():
    return build(Host((GPT2,))).get_api_info()["named_endpoints"]


@pytest.mark.parametrize("route", ARGUMENTS)
def test_arguments_keep_their_order_and_defaults(endpoints, route):
    released = list(ARGUMENTS[route].items())
    offered = [
        (each["parameter_name"], each["parameter_default"] if each["parameter_has_default"] else REQUIRED)
        for each in endpoints[route]["parameters"]
    ]
    assert offered[: len(released)] == released
    assert all(default is not REQUIRED for _, default in offered[len(released) :])
