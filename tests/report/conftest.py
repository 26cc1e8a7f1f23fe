import shutil
from urllib.parse import urlencode

import pytest

from tests.report import runs


@pytest.fixture(scope="session")
def outdir(tmp_path_factory):
    """The third season's results: three scenarios, a history, alerts, and awkward names throughout."""
    return runs.seasons(tmp_path_factory.getbasetemp())[-1]


@pytest.fixture(scope="session")
def bare_outdir(tmp_path_factory):
    return runs.bare(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="session")
def breeds_outdir(tmp_path_factory):
    return runs.breeds(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="session")
def decided_outdir(tmp_path_factory):
    return runs.decided(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a file at an address, and fails the test on any request, dialog or console error."""
    context = browser.new_context(viewport={"width": 1280, "height": 800}, offline=True)
    context.set_default_timeout(120_000)  # the other tests may be using every core
    faults = []

    def open_page(path, viewport=None, **view):
        page = context.new_page()
        if viewport:
            page.set_viewport_size(viewport)
        page.on(
            "request",
            lambda request: request.url.partition("#")[0] == path.as_uri() or faults.append(request.url),
        )
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(f"{path.as_uri()}#{urlencode(view)}" if view else path.as_uri())
        page.wait_for_selector("[aria-busy=true]", state="detached")
        return page

    yield open_page
    context.close()
    assert faults == []
