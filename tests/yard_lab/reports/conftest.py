"""Headless Chromium, and the pages that commands write."""

import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver

HOSTILE = "<b>x</b>"
TABLE = (
    "container,bay,stack,tier,priority\n"
    f"one,<i>7,A,1,1\n{HOSTILE},<i>7,A,2,4\ntwo,<i>7,B,1,2\n</script><!--,<i>7,C,1,3\nlone,9,A,1,1\n"
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="session")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


@pytest.fixture
def page(yard, browser):
    def open_report(line):
        Path("yard.csv").write_text(TABLE)
        assert yard(f"{line} report=page.html").status == 0
        browser.get(Path("page.html").resolve().as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    return open_report


@pytest.fixture(params=[1280, 400])
def width(request, browser):
    """A desk's screen, and a phone's."""
    size = {"width": request.param, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    yield request.param
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
