"""How soon a report can be used, in headless Chromium."""

import shutil
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

TURNS = 5
SHOWN = {
    "first screen": "#briefing",
    "first chart": "#panels .main-svg",
    "list of farms": "#farms tbody tr",
    "every chart": "body[aria-busy=false]",
}
WATCH = """selectors => {
  window.shown = {};
  new MutationObserver(() => selectors.forEach(one => {
    if (!shown[one] && document.querySelector(one)) shown[one] = performance.now() / 1000;
  })).observe(document, {childList: true, subtree: true, attributes: true});
}"""


def load_times(report: Path) -> dict[str, float]:
    """Median seconds by the page's own clock; nothing if Chromium is not installed."""
    if not (chromium := shutil.which("chromium")):
        return {}
    turns = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for _ in range(TURNS):
            page = browser.new_page()
            page.add_init_script(f"({WATCH})({list(SHOWN.values())})")
            page.goto(report.absolute().as_uri())
            page.wait_for_function(f"() => Object.keys(shown).length === {len(SHOWN)}")
            turns.append(page.evaluate("shown"))
            page.close()
    return {f"report, s to {name}": median(turn[one] for turn in turns) for name, one in SHOWN.items()}
