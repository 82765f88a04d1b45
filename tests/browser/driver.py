"""A real server and a real Chromium that cannot reach anything else."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from playwright.sync_api import expect

PATIENCE_MS = 180_000


def find_chromium():
    names = ["chromium", "chromium-browser", "google-chrome", "chrome", "msedge"]
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    return playwright.chromium.launch(executable_path=find_chromium(), args=quiet)


@contextmanager
def serve(command=(sys.executable, "-m", "spatialel"), cwd=None):
    """Run `spatialel app` on a free port and yield its URL."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([*command, "app", "--port", str(port), "--no-browser"], cwd=cwd)
    url = f"http://127.0.0.1:{port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(600):
            assert server.poll() is None, "the server stopped"
            try:
                direct.open(f"{url}/_stcore/health", timeout=5).close()
                break
            except OSError:
                time.sleep(0.2)
        yield url
    finally:
        server.kill()
        server.wait()


class Visitor:
    """One browser tab at 1366 x 768. `errors` collects its uncaught script errors."""

    def __init__(self, browser, url):
        self.url = url
        self.errors = []
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.context.route(
            lambda target: target.startswith("http") and not target.startswith(url),
            lambda route: route.abort(),
        )
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.page.locator("h2").first.wait_for()
        self.settle()

    def go(self, title):
        """Follow the menu, which keeps the session."""
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        self.settle()

    def settle(self):
        """Wait for the page's script to finish, and fail on a traceback."""
        self.page.wait_for_timeout(400)
        self.page.locator('[data-test-script-state="notRunning"]').wait_for()
        expect(self.page.get_by_test_id("stException")).to_have_count(0)

    def map(self, index=0):
        """The frame of a map, once it has drawn."""
        frame = self.page.locator('iframe[title*="st_folium"]').nth(index).content_frame
        frame.locator("[data-drawn]").wait_for()
        return frame

    def shapes_drawn(self, index=0):
        return int(self.map(index).locator("[data-drawn]").get_attribute("data-drawn"))
