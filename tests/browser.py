"""Finds the tests' browsers. Run as a module, it installs Chromium if there is none, or with `firefox` that."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

# No other host can be reached, by name or by number.
FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-gpu"]
MISSING = "No Chromium was found, so the browser tests cannot run. Install Chromium or Chrome, or set DISC_BROWSER."
FIREFOX_MISSING = "No Firefox was found. Install firefox-esr, or name another binary in DISC_FIREFOX."
_NAMES = (
    "chromium-headless-shell",  # The same engine without a window's workings, which saves the tests time.
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


def find_browser() -> str | None:
    for name in (os.environ.get("DISC_BROWSER", ""), *_NAMES):
        if path := shutil.which(name):
            return path
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
    return own if Path(own).exists() else None


def find_firefox() -> str | None:
    return next(filter(None, map(shutil.which, (os.environ.get("DISC_FIREFOX", ""), "firefox-esr", "firefox"))), None)


def install_with_apt(package: str) -> None:
    if shutil.which("apt-get") and os.geteuid() == 0:
        subprocess.run(f"apt-get update -qq && apt-get install -y -qq {package}", shell=True, check=False)


def install_browser() -> None:
    for package in ("chromium", "chromium-headless-shell"):  # One by one, since not every system has the second.
        install_with_apt(package)
    if not find_browser():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)


if __name__ == "__main__":
    if sys.argv[1:] == ["firefox"]:
        if not find_firefox():
            install_with_apt("firefox-esr")
        sys.exit(0 if find_firefox() else FIREFOX_MISSING)
    if not find_browser():
        install_browser()
    if not find_browser():
        print(MISSING, file=sys.stderr)
        sys.exit(1 if os.environ.get("CI") else 0)
