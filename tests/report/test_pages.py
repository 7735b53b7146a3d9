"""The pages in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import carbridge as cb
from tests.results.synthetic import family_fit, lattice, ported_fit, table

pytestmark = pytest.mark.xdist_group("browser")
MARKUP = "</script><script>console.error('ran')</script><img src=\"x.png\"> {{ 7*7 }}"
PAGES = [
    "maps/report.html",
    "intervals/report.html",
    "ported/report.html",
    "validation.html",
    "comparison.html",
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def fit_with_markup(polygons, **how):
    graph = lattice(3, polygons, ids=["<script>", "=1+1", *"cdefghij"])
    counts = table(graph, gaps=True, names=(MARKUP, *"BCDEFGHIJ"), diseases=["<b>'lung\"", "oral"])
    return family_fit(graph, counts, files={"model.stan": f"// {MARKUP}"}, **how)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    fits = [fit_with_markup(True), fit_with_markup(False, shrink=80, model={"family": MARKUP})]
    fits[0].save(folder / "maps")
    fits[1].save(folder / "intervals")
    ported_fit(problems=(f"R-hat is above 1.01 for {MARKUP}.",)).save(folder / "ported")
    cb.validate(*fits).save(folder)
    cb.compare(*fits).save(folder)
    return folder


@pytest.fixture
def visit(browser, site):
    """Opens a page, and afterwards checks that it was silent and fetched nothing."""
    events, contexts = [], []

    def open_page(name, width=1280):
        url = (site / name).as_uri()
        contexts.append(
            browser.new_context(viewport={"width": width, "height": 800}, has_touch=width < 500)
        )
        page = contexts[-1].new_page()
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", events.append)
        page.on("request", lambda request: request.url == url or events.append(request.url))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert events == []


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize("width", [1280, 360])
def test_a_page_loads_offline_and_fits_the_screen(visit, name, width):
    page = visit(name, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".verdict h2").bounding_box()["y"] < 400
    assert page.locator("figure svg").count() > 0
    assert page.locator("img, td b, h3 b").count() == 0


@pytest.mark.parametrize("width", [1280, 360])
def test_an_area_shows_its_name_as_text_and_its_values(visit, site, width):
    page = visit("maps/report.html", width)
    area = page.locator("[data-layer=risk] use[href='#a0']").first
    area.scroll_into_view_if_needed()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    area.tap(force=True) if width < 500 else area.hover(force=True)
    row = cb.load(site / "maps").risks().iloc[0]
    assert page.locator("#tip").inner_text().split("\n") == [
        f"{MARKUP} (<script>)",
        f"{row['mean']:.2f} (95%: {row['q2.5']:.2f} to {row['q97.5']:.2f})",
        f"Observed {row['observed']:.0f}, expected {row['expected']:.1f}",
    ]


def test_an_interval_plot_names_the_area_under_the_pointer(visit, site):
    page = visit("intervals/report.html")
    chart = page.locator("[data-layer=risk] svg").last
    chart.hover(position={"x": 0.94 * chart.bounding_box()["width"], "y": 50})
    risks = cb.load(site / "intervals").risks().query("disease == 'oral'")
    assert f"({risks.loc[risks['mean'].idxmax(), 'id']})" in page.locator("#tip").inner_text()


def test_an_unconverged_run_opens_by_saying_so(visit):
    text = visit("ported/report.html").locator(".verdict.bad").inner_text()
    assert text.startswith("Do not use these results")
    assert MARKUP in text
