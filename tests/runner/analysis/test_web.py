"""The report and the dashboard in headless Chromium."""

import http.client
import re
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import runner
from tests.support.made_up import made_up
from tests.support.postgres import free_port
from tests.support.processes import Background, command, wait_for
from tests.support.sweeps import spec, write

pytestmark = pytest.mark.slow

HOSTILE = '<script>alert(1)</script><img src="//127.0.0.1:9/x"><b>bold</b>'
QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"
NO_DNS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    """Fails the test on any console error, dialog, or request to somewhere else."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    trouble, origins = [], set()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[*QUIET.split(), NO_DNS]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 9000})
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on(
            "request",
            lambda request: origins.update(re.findall(r"^(?:http|file).?://[^/]*", request.url)),
        )
        yield page
        browser.close()
    assert (trouble, len(origins)) == ([], 1)


def hostile_sweep():
    def trace(problem, params, seed):
        return "failed" if seed == 4 else [(t, 1 + (params["a"] + seed) / t) for t in (1, 10, 99)]

    solvers = [{"label": HOSTILE, "a": [1, 20]}, {"label": "[red]", "a": 100}]
    made_up("results.db", trace, solvers, problems=2, seeds=5, name=HOSTILE, best_known=1)


def serving(*flags, **options):
    server = Background("serve", f"--port={(port := free_port())}", *flags, **options)
    wait_for(lambda: "Serving" in server.output() or server.process.poll())
    return server, port


def test_the_report_works_offline_and_labels_stay_text(page):
    hostile_sweep()
    command("report")
    page.goto(Path("report.html").absolute().as_uri())
    expect(page.locator("h1 + .conclusion")).to_contain_text(f"{HOSTILE} a=1 leads")
    expect(page.locator(".chart:empty:visible")).to_have_count(0)
    expect(page.locator(".legendtext").first).to_contain_text("<script>alert(1)")
    expect(page.locator("pre").first).to_have_text("<script>alert(1)</script>")
    ranking = page.locator("#ranking table")
    for first in (f"{HOSTILE} a=1", "[red]"):
        ranking.get_by_text("mean rank").click()
        expect(ranking.locator("td").first).to_have_text(first)


def test_the_report_switches_units_hides_configurations_and_prints_whole(page):
    made_up(
        "results.db", lambda p, v, s: [(1, 9), (50, 2 + (v["who"] == "b"))], "ab", 60, best_known=1
    )
    command("report")
    page.goto(Path("report.html").absolute().as_uri())
    picture = page.locator("section:visible").first
    expect(picture.locator(".xtitle")).to_have_text("evaluations")
    page.get_by_label("seconds").check()
    expect(picture.locator(".xtitle")).to_have_text("seconds")
    page.get_by_label("b", exact=True).uncheck()
    expect(picture.locator(".legendtext")).to_have_count(1)
    expect(page.locator("table.grid th:visible")).to_have_text(["problem", "a"])
    page.emulate_media(media="print")
    clipped = "all => all.filter(e => e.scrollHeight > e.clientHeight + 1).length"
    assert page.locator(".scroll").evaluate_all(clipped) == 0


def test_the_dashboard_follows_a_running_sweep_down_to_one_run(page, shared_ray):
    hostile_sweep()
    write(
        "gated.py",
        f"""
        import os, time

        def s(problem, run):
            print("hello <b>")
            run.evaluate(list(range(problem.cities)))
            while run.seed and not os.path.exists({str(Path("go").absolute())!r}):
                time.sleep(0.05)
        """,
    )
    what = spec("gated.py:s", seeds=2, problem={"kind": "random-tsp"}, name="live")
    sweep = threading.Thread(target=runner.sweep, args=(what,))
    server, port = serving()
    with server:
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_role("link", name=HOSTILE).click()
        expect(page.locator(".conclusion")).to_contain_text(HOSTILE)
        page.get_by_role("link", name="6 failed").click()
        page.locator("td a").first.click()
        expect(page.locator("pre")).to_have_text("<script>alert(1)</script>")

        page.get_by_role("link", name="All sweeps").click()
        sweep.start()
        try:
            page.get_by_role("link", name="live", exact=True).click()  # appears without a reload
            expect(page.locator("#progress")).to_contain_text(re.compile(r"1 done,\s+1 running"))
            page.locator("#progress td a").click()
            expect(page.locator(".gtitle")).to_have_text("Best so far")
        finally:
            Path("go").touch()
            sweep.join()
        expect(page.locator("pre").first).to_have_text("hello <b>\n")
        expect(page.get_by_alt_text("random-tsp")).to_be_visible()
        page.close()


def status(port, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request(method, path, headers=headers)
    return connection.getresponse().status


def test_foreign_hosts_writes_and_missing_tokens_are_refused(postgres):
    db = postgres.new_database()  # still empty, as when compose first starts
    assert "needs a token" in command("serve", "--host=0.0.0.0", "--db", db, expect=2).stderr
    server, port = serving("--allow-host=lab.example", "--db", db, env={"RUNNER_TOKEN": "secret"})
    token = {"Authorization": "Bearer secret"}
    with server:
        assert [status(port, path) for path in ("/", "/?token=no", "/?token=secret")] == [
            401,
            401,
            302,
        ]
        assert status(port, Cookie="runner_token=secret") == status(port, "/health") == 200
        hosts = "evil.example", "localhost.evil.example", "lab.example:80", "[::1]:1"
        assert [status(port, Host=host, **token) for host in hosts] == [400, 400, 200, 200]
        assert status(port, method="POST", **token) == 405
        made_up(db, lambda *_: [(1, 1)])
        paths = "/sweep", "/runs?label='", "/_analysis", "/run/none"
        assert [status(port, path, **token) for path in paths] == [200, 200, 200, 404]
