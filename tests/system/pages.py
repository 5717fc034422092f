"""Reports in a real browser."""

import base64
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.ui import WebDriverWait


def start_browser():
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new --no-sandbox --disable-gpu --disable-dev-shm-usage "
                 "--disable-background-networking --window-size=1400,1200").split():
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


class Page:
    """A report that is open in the browser. It is a lone copy, with no other file to lean on."""

    READY = "body"  # is there once its script has drawn all

    def __init__(self, driver, outdir):
        self.driver = driver
        self.url = Path(shutil.copy(f"{outdir}/report.html", "alone.html")).resolve().as_uri()
        driver.get(self.url)
        self.wait(lambda: self.all(self.READY))

    def wait(self, condition):
        WebDriverWait(self.driver, 120, 0.05).until(lambda _: condition())

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def slide(self, name, *keys):
        self.find(f"#{name}").send_keys(*keys)

    def canvas(self, selector):
        """Its colours, as 0xRRGGBB, from the top."""
        width, text = self.driver.execute_async_script(
            """const [canvas, done] = arguments, {width, height} = canvas;
            const reader = new FileReader();
            reader.onload = () => done([width, reader.result.split(",")[1]]);
            const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
            reader.readAsDataURL(new Blob([data]));""", self.find(selector))
        return np.frombuffer(base64.b64decode(text), ">u4").reshape(-1, width) >> 8

    def save_to(self, folder):
        self.driver.execute_cdp_cmd("Page.setDownloadBehavior",
                                    {"behavior": "allow", "downloadPath": str(folder)})

    def assert_quiet(self):
        """Nothing went wrong, and nothing was asked for but the page itself."""
        entries = self.driver.get_log("browser")
        assert [e for e in entries if "willReadFrequently" not in e["message"]] == []  # our reading
        events = [json.loads(e["message"])["message"] for e in self.driver.get_log("performance")]
        urls = {e["params"]["request"]["url"] for e in events
                if e["method"] == "Network.requestWillBeSent"}
        assert {url for url in urls if not url.startswith(("data:", "blob:"))} == {self.url}


def showing(browser, kind):
    """For a fixture that opens the report in a folder, and at the end checks that it was quiet."""
    if not browser:
        yield lambda *_, **__: pytest.skip("opens its page under sanitizers in make check-thorough")
        return
    pages = []

    def open_page(outdir="out"):
        if pages:
            pages.pop().assert_quiet()
        pages.append(kind(browser, outdir))
        return pages[-1]

    browser.get("data:,")
    browser.get_log("browser"), browser.get_log("performance")
    yield open_page
    for page in pages:
        page.assert_quiet()
