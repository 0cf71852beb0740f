import re
import subprocess

import pytest
from playwright.sync_api import expect

from myoflow.recordings.writing import write_csv
from tests.browser import open_page
from tests.server.support import messages, wait_until
from tests.support import BIN

expect.set_options(timeout=60_000)


@pytest.fixture
def page(server):
    wait_until(lambda: server.metric("streams") == 0)
    with open_page(viewport={"width": 900, "height": 700}) as page:
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        yield page
        assert all(url.startswith((server.url, "data:")) for url in fetched)


def test_the_page_plays_a_replay_and_guides_a_calibration(page, server, recognizer, held):
    page.clock.install()
    page.goto(server.url)
    expect(page.locator("#source")).to_contain_text("Replaying a simulated")
    expect(page.locator("#gesture")).to_have_text("g1")
    expect(page.locator("#bars span")).to_have_text(list(recognizer.gestures))
    expect(page.locator("#bars output").nth(1)).to_have_text("100%")
    picture = page.evaluate("document.getElementById('traces').toDataURL()")
    wait_until(lambda: page.evaluate("document.getElementById('traces').toDataURL()") != picture)

    page.fill("#name", "<b>ada")
    page.click("text=Start")
    prompts = []
    while page.locator("#guide").is_visible():
        prompts.append(page.locator("#prompt").text_content())
        for _ in range(2):
            page.clock.fast_forward(240)
        assert len(prompts) < 1000
    steps = [f"{step}: {name}" for name in held for step in ("Get ready", "Hold")]
    assert list(dict.fromkeys(prompts)) == steps
    expect(page.locator("#outcome")).to_contain_text("Calibrated <b>ada")
    expect(page.locator("#user")).to_have_value("<b>ada")
    assert [recognizer.predict(emg, "<b>ada").gesture for emg in held.values()] == list(held)

    page.click("#forget")
    expect(page.locator("#outcome")).to_contain_text("Deleted")
    expect(page.locator("#problem")).to_be_hidden()
    assert recognizer.profiles == []


def test_myoflow_live_feeds_the_page(page, server, arm, tmp_path):
    write_csv(arm, tmp_path / "arm.csv")
    page.goto(server.url)
    expect(page.locator("#source")).to_contain_text("Replaying")
    command = [
        BIN / "myoflow",
        "live",
        tmp_path / "arm.csv",
        "--server",
        server.url,
        "--user",
        "u1",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as live:
        try:
            expect(page.locator("#source")).to_have_text("Live input from u1")
            expect(page.locator("#gesture")).to_have_text(re.compile(r"g\d"))
            assert live.stdout.readline().startswith("sample,")
            assert live.stdout.readline().startswith("40,0.2000,rest,")
            with server.websocket(user="u2", show=True) as second:
                assert "another stream is feeding" in messages(second)[0]["error"]
        finally:
            live.terminate()
    expect(page.locator("#source")).to_contain_text("Replaying")


def test_the_api_page_runs_its_example(page, server, recognizer):
    page.goto(f"{server.url}/docs")
    page.click("text=Decide on the end of one window")
    page.click("text=Execute")
    expect(page.locator(".live-responses-table")).to_contain_text(recognizer.version)
