import os
import shutil

import pytest
from selenium import webdriver

import gir
from gir.output.html import page
from tests.models import case

BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not DRIVER, reason="install chromium and chromium-driver")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    result = gir.check(*case("original"), seed=1)
    path.write_text(
        page(result, "a_long_name_" * 9, "python -m gir check original", {"n": 5}), "utf-8"
    )
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in ["--headless", "--disable-gpu", "--disable-quic", *OFFLINE, *as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        browser.get(path.as_uri())
        yield browser


@pytest.mark.parametrize(("width", "columns"), [(1280, 2), (360, 1)])
def test_the_page_fits_and_the_findings_come_first(browser, width, columns):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.find_element("css selector", ".verdict li").rect["y"] < 800
    images = browser.find_elements("tag name", "img")
    assert all(image.get_property("naturalWidth") and image.size["width"] > 300 for image in images)
    assert len({image.rect["x"] for image in images}) == columns
    assert browser.get_log("browser") == []


def test_the_other_rows_open_on_a_click(browser):
    def shown():
        return sum(row.is_displayed() for row in browser.find_elements("css selector", "tbody tr"))

    before = shown()
    browser.find_element("tag name", "summary").click()
    assert before < 6 < 20 < shown()
