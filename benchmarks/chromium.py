"""A headless browser for the pages."""

import os
import shutil
from typing import Any

_FLAGS = (
    *("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-dev-shm-usage"),
    *("disable-sync", "disable-background-networking", "disable-component-update"),
    "window-size=1280,900",
)


def open_browser() -> Any:
    """Return a driver that logs the console and the requests; raise `FileNotFoundError` if none."""
    from selenium import webdriver

    binaries = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    binary, driver = next(filter(None, binaries), None), shutil.which("chromedriver")
    if not (binary and driver):
        raise FileNotFoundError("Chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*_FLAGS, *["no-sandbox"] * is_root):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))
