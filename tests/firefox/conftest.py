import os
import re
from pathlib import Path
from unittest.mock import patch

import pytest
from marionette_driver.marionette import Marionette

from tests.browser import FIREFOX_MISSING, find_firefox
from tests.server import free_port, running_app
from tests.test_no_other_host import watched  # noqa: F401

# Marionette's own profile turns off updates, telemetry, push and the search for a captive portal.
_NO_OTHER_HOST = {"network.dns.disabled": True, "network.proxy.type": 0, "network.trr.mode": 5}


@pytest.fixture(scope="module")
def url(llama_folder, tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app") / "log", DISC_MODEL=llama_folder, DISC_ENGINE="torch") as app:
        yield app.url


@pytest.fixture
def firefox(url, watched, tmp_path):  # noqa: F811
    """The system's Firefox, headless. An error in the page's scripts or a reach for another host fails the test."""
    if not (path := find_firefox()):
        pytest.fail(FIREFOX_MISSING)
    log = tmp_path / "firefox.log"
    # Without the last, a release ignores that the profile has no server for remote settings.
    with patch.dict(os.environ, watched, MOZ_REMOTE_SETTINGS_DEVTOOLS="1"):
        browser = Marionette(
            app="fxdesktop", bin=path, port=free_port(), headless=True, prefs=_NO_OTHER_HOST, gecko_log=str(log)
        )
    try:
        browser.start_session()
        browser.set_window_rect(width=1440, height=1000)
        yield browser
        (tmp_path / "last.png").write_bytes(browser.screenshot(format="binary"))
        errors = re.findall(rf"JavaScript error: {re.escape(url)}.*", log.read_text())
    finally:
        browser.cleanup()
    assert errors == []
    hosts = set(Path(watched["NETWORK_LOG"]).read_text().split())
    assert {"127.0.0.1"} <= hosts <= {"127.0.0.1", "::1", "localhost"}
