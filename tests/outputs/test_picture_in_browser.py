"""Opens the page in headless Chromium, if it and its driver are on the PATH."""

import json
import os
import re
import shutil
import subprocess
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from checking import HEADER, emitted

from qtc.backends.emit.kinds import Emit

CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--disable-background-networking", "--no-first-run"]
PROGRAM = HEADER + "qubit[2] q;\nh q[0];\ncx q[0], q[1];\nbit m = measure q[0];\n//@ q[1] : Z\n"

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium")]


def send(url, method, body=None):
    request = Request(url, json.dumps(body).encode() if body is not None else None, method=method)
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return json.load(response)["value"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Gives a function that sends one WebDriver command to the open page."""
    page = tmp_path_factory.mktemp("picture") / "page.html"
    page.write_text(emitted(PROGRAM, Emit.HTML), encoding="utf-8")
    flags = list(FLAGS)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it.
    with subprocess.Popen([DRIVER, "--port=0"], stdout=subprocess.PIPE, text=True) as driver:
        try:
            port = next(found[1] for line in driver.stdout if (found := re.search(r"successfully on port (\d+)", line)))
            capabilities = {"alwaysMatch": {"goog:chromeOptions": {"binary": CHROMIUM, "args": flags}}}
            address = f"http://127.0.0.1:{port}/session"
            address += "/" + send(address, "POST", {"capabilities": capabilities})["sessionId"]
            send(f"{address}/url", "POST", {"url": page.as_uri()})
            yield lambda command, **body: send(f"{address}/{command}", "POST", body)
            send(address, "DELETE")
        finally:
            driver.terminate()


def evaluate(browser, expression):
    return browser("execute/sync", script=f"return {expression}", args=[])


def test_pointing_at_a_gate_marks_its_statement_and_shows_its_type(browser):
    gate = browser("element", using="css selector", value="g.not circle.hollow")
    move = {"type": "pointerMove", "origin": gate, "x": 0, "y": 0}
    browser("actions", actions=[{"type": "pointer", "id": "mouse", "actions": [move]}])
    assert evaluate(browser, "document.querySelector('aside .pointed').textContent") == "cx q[0], q[1];"
    assert "q : XX & ZZ" in evaluate(browser, "document.getElementById('about').textContent")


def test_the_colours_follow_the_system(browser):
    def brightness(scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        browser("goog/cdp/execute", cmd="Emulation.setEmulatedMedia", params={"features": features})
        colours = evaluate(browser, "['backgroundColor', 'color'].map((key) => getComputedStyle(document.body)[key])")
        return [sum(map(int, re.findall(r"\d+", colour))) for colour in colours]

    (light_paper, light_ink), (dark_paper, dark_ink) = brightness("light"), brightness("dark")
    assert light_paper > 600 > 200 > light_ink
    assert dark_ink > 600 > 200 > dark_paper


def test_the_page_loads_nothing(browser):
    assert evaluate(browser, "performance.getEntriesByType('resource').length") == 0
