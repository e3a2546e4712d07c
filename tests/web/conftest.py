import os
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

from disc.models.loading import load_model
from disc.web import launch
from disc.web.break_it import survival
from disc.web.host import Host
from tests.browser import FLAGS, MISSING, find_browser
from tests.server import free_port
from tests.support import DISTILGPT2
from tests.web.visitor import Visitor

# Most of these tests' time is the renderer's. It need not start anew for each tab, nor collect garbage so often.
_HEAP = "--min-semi-space-size=64 --max-semi-space-size=64 --initial-old-space-size=512"
_FLAGS = [*FLAGS, "--process-per-site", f"--js-flags={_HEAP}"]


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The page in this process, so that tests can count the model's steps. Its second model cannot load."""
    broken, steps = str(tmp_path_factory.mktemp("broken")), []

    def count_and_warm(_model, _inputs, output):
        steps.append(1)
        output.logits = output.logits / 1.2  # Else one text in fifty falls into a loop, and its test fails.

    hook = load_model(DISTILGPT2).network.register_forward_hook(count_and_warm)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survival, "TRIALS", 2)  # Every visit to "Try to break it" pays for them.
        page = launch(Host((DISTILGPT2, broken)), server_port=free_port(), prevent_thread_lock=True, quiet=True)
        yield SimpleNamespace(url=page.local_url, steps=steps, broken_model=broken, page=page)
    hook.remove()
    page.close()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    path = find_browser()
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(MISSING)
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        profile = tmp_path_factory.getbasetemp() / "chromium"
        with playwright.chromium.launch_persistent_context(profile, executable_path=path, args=_FLAGS) as context:
            yield context


@pytest.fixture
def visit(browser, site):
    """Opens the page as a new visitor. Any console error or request to another host fails the test."""
    visitors = []

    def visit(url=site.url, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield visit
    trouble = [each for visitor in visitors for each in visitor.trouble]
    for visitor in visitors:
        visitor.page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def _returning_visitor(browser, site):
    return Visitor(browser, site.url)


@pytest.fixture
def me(_returning_visitor):
    """One visitor for those of a file's tests that need no new page, which takes seconds. Their text box is empty."""
    me = _returning_visitor
    me.page.set_viewport_size({"width": 1360, "height": 900})
    me.page.evaluate("() => (disc.type('suspect', ''), scrollTo(0, 0))")
    me.wait_until_idle()
    yield me
    trouble, me.trouble[:] = list(me.trouble), []
    assert trouble == []
