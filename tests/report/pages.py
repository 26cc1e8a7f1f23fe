"""Driving the report in a browser, and reading what it has drawn."""

from urllib.parse import parse_qsl, urlsplit

from herdsim.results.stored_run import StoredRun

PHONE = {"width": 390, "height": 844}


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def choose(page, control, label):
    page.select_option(control, label=label)
    settle(page)


def choose_farm(page, farm):
    page.fill("#farm", farm)
    page.press("#farm", "Enter")
    settle(page)


def address(page):
    return dict(parse_qsl(urlsplit(page.url).fragment))


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def lines(page, chart="#panels .chart"):
    """The y values of the first such chart's named traces, which leaves out the edges of bands."""
    script = "node => node.data.filter(trace => trace.name).map(trace => Array.from(trace.y))"
    return page.eval_on_selector(chart, script)


def farms_listed(page):
    return page.locator("#farm-table tbody th").all_inner_texts()


def column(run, table, name, **where):
    return StoredRun(run).table(table).filter(**where)[name].to_list()


def scrolls_sideways(page):
    """The page, and any part of it, that is wider than its room, with everything unfolded."""
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll('.scroll')]
        .filter(node => node.checkVisibility() && node.scrollWidth > node.clientWidth + 1)
        .map(node => node.innerText.slice(0, 80))"""
    )


def empty_frames(page):
    """The cards, charts, tables and lists that take room and hold nothing."""
    return page.evaluate(
        """[...document.querySelectorAll('.card, .chart, table, ul')].filter(node => node.checkVisibility())
        .filter(node => node.matches('.chart') ? !node.data?.length
            : node.matches('table') ? !node.querySelector('tbody tr') : !node.innerText.trim())
        .map(node => node.outerHTML.slice(0, 120))"""
    )
