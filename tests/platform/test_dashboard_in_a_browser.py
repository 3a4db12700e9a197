"""The dashboard in Chromium, on MLflow's real server."""

import os
import signal
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd
import pytest
from playwright.sync_api import expect

import antbench as api
from dashboards import (
    HOSTILE,
    HOSTILE_NAME,
    browser_page,
    served,
    start_gated_sweep,
    summary_note,
)
from support import BIN, ROOT, antbench, free_port, ledger_rows, start, wait_for

pytestmark = pytest.mark.system

ALL_DRAWN = """() => ![...document.querySelectorAll(".plot:not(.js-plotly-plot), #later")]
               .some((element) => element.checkVisibility())"""
SMALLEST_TEXT = """Math.min(99, ...[...document.querySelectorAll(".plot .xtick text, td")]
                   .filter((text) => text.checkVisibility() && text.textContent)
                   .map((text) => text.getBoundingClientRect().height))"""
CUT_OFF = """[...document.querySelectorAll(".scroll")]
             .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.ariaLabel)"""


@pytest.fixture(scope="module")
def home(every_kind):
    with served(folder=every_kind) as address:
        assert address.endswith("/antbench/")
        yield address


def root_of(address):
    return address.partition("antbench/")[0]


def first_column(page, table):
    return page.locator(f"#table-{table} tbody tr:visible td:first-child").all_inner_texts()


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (390, "dark")])
def test_every_kind_of_page_fits_and_keeps_labels_as_text(home, every_kind, width, scheme):
    store = every_kind / "antbench-store"
    query = "SELECT min(entries.id) FROM entries JOIN trials ON trials.id = trial GROUP BY status"
    failed, succeeded = (entry for (entry,) in ledger_rows(store, query))
    crashing = urlencode({"name": HOSTILE_NAME})
    least_plots = {
        "": 0,
        "results?name=five": 9,
        f"results?{crashing}": 15,
        f"results?{crashing}&name=five": 1,
        f"problem?{crashing}&case=shifted/bowl+D%3D2": 4,
        f"trial?{crashing}&number={failed}": 0,
        f"trial?{crashing}&number={succeeded}": 1,
        "results?name=job": 8,
        "results?name=talk": 3,
        "results?name=job&name=talk": 0,
    }
    with browser_page(root_of(home), width, color_scheme=scheme) as page:
        for address, plots in least_plots.items():
            page.goto(home + address)
            page.wait_for_function(ALL_DRAWN)
            assert page.locator(".js-plotly-plot").count() >= plots, address
            assert page.evaluate("document.documentElement.scrollWidth") <= width, address
            assert page.evaluate(SMALLEST_TEXT) > 10, address
            assert page.locator("main img, main i, .plot a, .plot [style*=bold]").count() == 0
            if address == "results?name=five" and width > 1000:
                assert page.evaluate(CUT_OFF) == []
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert (colour == "rgb(255, 255, 255)") == (scheme == "light")
        page.goto(f"{home}results?{crashing}")
        expect(page.get_by_text("trials failed, and rank last")).to_be_in_viewport()
        expect(page.locator("h1")).to_have_text(HOSTILE_NAME)
        expect(page.locator("#figure-ecdf .legend button").last).to_have_text(HOSTILE)


def test_exploring_by_keyboard_gives_an_address_that_shows_the_same(home, every_kind):
    store = every_kind / "antbench-store"
    with browser_page(root_of(home)) as page:
        page.goto(home)
        page.get_by_role("link", name="five").press("Enter")
        page.get_by_text("Solvers: all").press("Enter")
        for keys, chosen in ((["Tab", "Space"], 1), (["Tab", "Tab", "Space"], 2)):
            for key in keys:
                page.keyboard.press(key)
            expect(page.get_by_text(f"Solvers: {chosen} of 5")).to_be_visible()
        page.keyboard.press("Escape")
        page.get_by_label("Budget", exact=True).fill("100")
        page.keyboard.press("Enter")
        made = api.report("five", store=store, only=["random", "pso"], budget=100)
        expect(page.locator(".verdict")).to_have_text(made.verdict)
        expect(page.get_by_text("Exploratory: this view")).to_be_visible()
        page.wait_for_url("**budget=100*")

        wins = page.locator("#table-wins")
        wins.get_by_role("searchbox").fill("f1")
        for _ in range(2):
            wins.get_by_role("button", name="pso").press("Enter")
        medians = made.tables["each-problem"].xs("pso", level="solver")["median"].droplevel("of")
        expected = list(medians.filter(like="f1").sort_values(ascending=False).index)
        assert first_column(page, "wins") == expected
        page.locator("#figure-ecdf").get_by_role("button", name="random").press("Space")

        page.goto(page.url)
        page.wait_for_function(ALL_DRAWN)
        expect(page.locator(".verdict")).to_have_text(made.verdict)
        assert first_column(page, "wins") == expected
        expect(page.locator("#figure-ecdf .plot").first.locator(".trace")).to_have_count(1)
        with page.expect_download() as download:
            wins.get_by_role("link", name="CSV").click()
        assert pd.read_csv(download.value.path())["pso"].tolist() == pytest.approx(list(medians))


def test_a_plot_has_hover_and_zoom(home):
    with browser_page(root_of(home)) as page:
        page.goto(f"{home}problem?{urlencode({'name': HOSTILE_NAME, 'case': 'shifted/bowl D=2'})}")
        page.wait_for_function(ALL_DRAWN)
        boxes = page.locator("#figure-box-plots .plot")
        boxes.locator(".trace").last.locator(".point").first.hover(force=True)
        expect(boxes.locator(".hovertext")).to_contain_text(HOSTILE)
        plot = page.locator("#figure-convergence .plot")
        span = "(plot) => plot.layout.xaxis.range[1] - plot.layout.xaxis.range[0]"
        plot.hover()
        assert plot.evaluate(span) == 2
        plot.get_by_role("button", name="Zoom in").press("Enter")
        wait_for(lambda: plot.evaluate(span) == pytest.approx(1))
        plot.get_by_role("button", name="Reset the zoom").click()
        wait_for(lambda: plot.evaluate(span) == 2)


def test_from_mlflow_to_the_pages_and_back(home):
    with browser_page(root_of(home), 1600) as page:
        page.goto(f"{root_of(home)}#/experiments")
        page.get_by_role("link", name="five", exact=True).click()
        page.wait_for_url(f"{home}results?name=five")
        page.locator("#table-wins a").first.click()
        page.locator("#table-best-points a[href^=trial]").first.click()
        page.wait_for_url("**/trial?*")
        trial = page.url
        page.get_by_role("link", name="this trial in MLflow").click()
        expect(page.get_by_text("soco/f1 D=4 #").first).to_be_visible()
        page.get_by_role("link", name="Open in antbench").click()
        page.wait_for_url(trial)


def test_the_report_works_as_one_file(every_kind):
    antbench(f"report '{HOSTILE_NAME}' --store {every_kind}/antbench-store --output r.html")
    address = Path("r.html").absolute().as_uri()
    with browser_page(address, 390) as page:
        page.goto(address)
        page.get_by_role("link", name="Mean ranks").click()
        expect(page.locator("#table-mean-ranks table")).to_be_in_viewport()
        page.locator("#table-wins").get_by_role("link", name="shifted/crate D=3").click()
        expect(page.locator("h1:visible")).to_have_text("shifted/crate D=3")
        expect(page.locator(".js-plotly-plot:visible")).to_have_count(4)
        for name, opening in (("Download SVG", "<svg"), ("Download CSV", '"')):
            with page.expect_download() as download:
                page.get_by_role("button", name=name).first.click()
            assert Path(download.value.path()).read_text().startswith(opening)
        page.go_back()
        page.locator("#table-failures a[href^='#trial']").first.click()
        expect(page.get_by_text("mine.py, line 5, in step")).to_be_visible()


def test_pages_follow_a_sweep_through_a_kill_to_its_end(shared_ray):
    sweep = start_gated_sweep()
    try:
        wait_for(summary_note)
        with served("s") as address, browser_page(root_of(address)) as page:
            page.goto(address)
            page.evaluate("window.isTheFirstLoad = true")
            status = page.locator("#status")
            expect(status).to_contain_text("in use")
            expect(status).to_contain_text("a second")
            done = "progress => progress.value"
            before = status.locator("progress").evaluate(done)
            wait_for(lambda: status.locator("progress").evaluate(done) > before)
            expect(page.locator(".verdict")).to_contain_text("no verdict before the end")

            sweep.kill()
            expect(status.locator(".phase")).to_have_text("Dead")
            expect(status).to_contain_text("antbench run --problem soco/f1")

            Path("gate/go").touch()
            antbench("run s.toml", code=1)
            expect(page.locator(".verdict")).to_have_text(api.report("s").verdict)
            expect(status.locator(".phase")).to_have_text("Finished")
            expect(page.locator("#table-failures")).to_contain_text("ValueError: bad <b>luck</b>")
            assert page.evaluate("window.isTheFirstLoad")
            headings = page.locator("h2").all_inner_texts()
            page.reload()
            assert page.locator("h2").all_inner_texts() == headings
    finally:
        sweep.kill()
        sweep.communicate()


def test_the_figures_of_a_large_running_sweep_wait_until_they_are_in_sight(shared_ray):
    sweep = start_gated_sweep("--runs 20000")
    try:
        wait_for(summary_note)
        wait_for(lambda: ledger_rows("antbench-store", "SELECT 1 FROM trials WHERE id > 50"))
        with served("s") as address, browser_page(root_of(address)) as page:
            page.set_viewport_size({"width": 1280, "height": 200})
            page.goto(address)
            first = page.locator("#conclusion").inner_text()
            updated = "first => document.getElementById('conclusion').innerText !== first"
            page.wait_for_function(updated, arg=first, timeout=500_000)
            assert page.locator("#figure-convergence").count() == 0
            expect(page.locator("#table-wins")).to_be_attached()
            page.locator("#later").scroll_into_view_if_needed()
            expect(page.locator("#figure-convergence")).to_be_attached()
    finally:
        sweep.kill()
        sweep.communicate()


def test_a_tuning_job_shows_its_race_while_it_runs():
    Path("slow.py").write_text(
        "import time\ndef cost(settings, instance, seed):\n"
        "    time.sleep(0.05)\n    return abs(settings['x'] - 0.3)\n"
    )
    Path("space.txt").write_text('x "" r (0, 1)\n')
    job = start(
        "tune --runner slow.py:cost --space space.txt --max-runs 100000 --name t --workers 0"
    )
    try:
        wait_for(summary_note)
        with served() as address, browser_page(root_of(address)) as page:
            page.goto(address)
            expect(page.locator(".jobs")).to_contain_text("left")
            page.get_by_role("link", name="t", exact=True).click()
            expect(page.locator("#figure-progress .point").first).to_be_attached()
            expect(page.locator("#table-candidates td").first).to_be_attached()
            job.send_signal(signal.SIGINT)
            expect(page.locator(".phase")).to_have_text("Stopped")
    finally:
        job.kill()
        job.communicate()


def test_with_the_deployed_server_the_pages_need_an_administrator(every_kind):
    import requests

    port = free_port()
    root = f"http://127.0.0.1:{port}/"
    admin, guest = ("admin", "a long password"), ("guest", "another long password")
    variables = {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "ANTBENCH_STORE": str(every_kind / "antbench-store"),
        "MLFLOW_BACKEND_STORE_URI": f"sqlite:///{Path('server.db').absolute()}",
        "MLFLOW_TRACKING_PASSWORD": admin[1],
        "MLFLOW_FLASK_SERVER_SECRET_KEY": "only for this test",
    }
    command = [ROOT / "deploy/mlflow-server", Path("data").absolute(), "--port", str(port)]
    server = subprocess.Popen(command, env=os.environ | variables, start_new_session=True)

    def status(address, login=None):
        try:
            return requests.get(root + address, auth=login).status_code
        except requests.ConnectionError:
            return None

    try:
        wait_for(lambda: status("health") or server.poll() is not None, 400)
        account = {"username": guest[0], "password": guest[1]}
        assert requests.post(f"{root}api/2.0/mlflow/users/create", json=account, auth=admin).ok
        for address in ("", "status", "results?name=five&table=wins&format=csv"):
            logins = (None, ("admin", "wrong"), guest, admin)
            assert [status(f"antbench/{address}", item) for item in logins] == [401, 401, 403, 200]
        login = {"username": admin[0], "password": admin[1]}
        with browser_page(root, http_credentials=login) as page:
            page.goto(f"{root}antbench/")
            for name in ("five", HOSTILE_NAME):
                page.get_by_label(f"Choose {name}").check()
            page.get_by_role("button", name="Compare the chosen").click()
            expect(page.locator("h1")).to_have_text(f"five + {HOSTILE_NAME}")
            expect(page.locator(".js-plotly-plot").first).to_be_attached()
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()
