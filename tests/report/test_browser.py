"""The HTML in a real browser: offline, on a phone and in print."""

import io
import shutil
from pathlib import Path

import pypdf
import pytest

import bfseq
from tests.helpers import HOSTILE

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Install Chromium. On Debian: apt-get install chromium"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.mark.parametrize("make", [bfseq.dossier, bfseq.validate])
def test_the_page(browser, make):
    make([bfseq.load("low-pv").replace(name=HOSTILE + "x" * 80), "jzs-61-looks"], out="out", trials=2000)
    page = browser.new_context(offline=True, viewport={"width": 360, "height": 740}).new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    address = Path("out/index.html").resolve().as_uri()
    page.goto(address)

    assert ([url for url in requests if not url.startswith("data:")], complaints) == ([address], [])
    assert page.evaluate("document.scripts.length") == 0
    assert HOSTILE in page.inner_text("body")
    assert page.evaluate("document.images.length > 4 && [...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.querySelectorAll('nav a')].every(link => document.querySelector(link.hash))")

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 718
    assert "70.44%" in "".join(
        sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    )
