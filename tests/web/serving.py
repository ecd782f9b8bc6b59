"""A real `bfseq app` on loopback, and a real browser in front of it."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Server(NamedTuple):
    address: str
    process: subprocess.Popen
    temporary: Path


@contextmanager
def server(temporary, *arguments):
    """`temporary` stands in for the system's folder of temporary files."""
    words = [sys.executable, "-m", "bfseq", "app", "--no-browser", *map(str, arguments)]
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield Server(process.stdout.readline().strip(), process, temporary)
        finally:
            process.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Install Chromium. On Debian: apt-get install chromium"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-quic"])


class Visit:
    """One open page, used by the labels that a person sees."""

    def __init__(self, browser, address):
        self.page = browser.new_page(viewport={"width": 1280, "height": 720})
        self.page.set_default_timeout(60_000)
        self.requests, self.complaints = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", lambda socket: self.requests.append(socket.url.replace("ws", "http", 1)))
        self.page.on("console", lambda message: self.complaints.append(message.text))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("dialog", lambda dialog: self.complaints.append(dialog.message))
        self.page.goto(address)

    def settle(self):
        self.page.wait_for_selector("body[data-settled=true]")

    def type(self, label, text):
        self.page.get_by_role("textbox", name=label).first.fill(text)
        self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).first.select_option(label=option)
        self.settle()

    def press(self, label):
        self.page.get_by_role("button", name=label).first.click()
        self.settle()

    def tab(self, title):
        self.page.get_by_role("tab", name=title).click()

    def give_file(self, label, path):
        self.page.get_by_label(label).set_input_files(path)
        self.settle()

    def current(self, region):
        """Wait until a region shows the result of the present inputs, and return its text."""
        found = f"body[data-settled=true] .result:not(.is-stale) > #{region}:has(*)"
        return self.page.wait_for_selector(found, state="attached").text_content()

    def headlines(self):
        self.current("headlines")
        return self.page.locator("#headlines .value").all_inner_texts()

    def save(self, label, folder="."):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=label).locator("visible=true").click()
        path = Path(folder, started.value.suggested_filename)
        started.value.save_as(path)
        return path

    def picture(self, name):
        """Keep a screenshot, if BFSEQ_SCREENSHOTS names a folder for them."""
        if folder := os.environ.get("BFSEQ_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, f"{name}.png"))
