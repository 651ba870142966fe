import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser(require):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "no chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
