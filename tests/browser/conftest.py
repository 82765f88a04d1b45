import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Visitor, find_chromium, launch, serve


@pytest.fixture(scope="session")
def browser():
    if find_chromium() is None:
        pytest.skip("No Chromium on PATH. Install it, or set CHROMIUM to a browser's path.")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def app_url(browser):
    with serve() as url:
        yield url


@pytest.fixture
def visitor(browser, app_url):
    visitor = Visitor(browser, app_url)
    yield visitor
    visitor.context.close()
    assert visitor.errors == []
