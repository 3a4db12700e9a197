"""What the tests of the dashboard share: a store to look at, a slow sweep, and ways in."""

import html
import json
import os
import re
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

from support import (
    EXAMPLES,
    antbench,
    free_port,
    ledger_rows,
    marked_processes,
    start,
    tool,
    wait_for,
)

HOSTILE = "<img src=x onerror=alert(1)> \"a' $b$ %{x} <b>&amp;"
HOSTILE_NAME = "crash & <i>burn</i>?#"
FRAGILE = """
def step(evaluate, rng):
    evaluate(rng.uniform(evaluate.lower, evaluate.upper))
    if rng.random() < 0.02:
        raise ValueError("bad <script>alert(1)</script> luck")

def fragile(evaluate, rng, *, tries=20):
    for _ in range(tries):
        step(evaluate, rng)
"""
CRASHING = f"""
name = {json.dumps(HOSTILE_NAME)}
suites = ["my_suite.py:shifted", "problems"]
dims = [2, 3]
instances = "1-2"
runs = 3
budget = 100
solvers = ["sep-acor:q=0.2", "random",
           {{ name = "mine.py:fragile", label = {json.dumps(HOSTILE)} }}]
"""
GATED = """
import os, time

def gated(evaluate, rng):
    for _ in range(5):
        evaluate(rng.uniform(evaluate.lower, evaluate.upper))
    if rng.random() < 0.2:
        raise ValueError("bad <b>luck</b>")
    if not os.access(GATE, os.F_OK):
        time.sleep(0.3)
"""
GATED_SWEEP = """
problems = ["soco/f1", "soco/f2"]
dims = [4]
budget = 500
runs = 2000
solvers = [{ name = "sep-acor", label = "Ant's" }, { name = "gated.py:gated", label = "Gated" }]
"""
FIVE = " ".join(f"--solver {name}" for name in ("random", "sep-acor", "pso", "l-shade", "jso"))


def fill_store(folder):
    """Makes a working folder whose store has every kind of result."""
    folder.mkdir()
    shutil.copy(EXAMPLES / "my_suite.py", folder)
    shutil.copytree(EXAMPLES / "problems", folder / "problems")
    (folder / "mine.py").write_text(FRAGILE)
    (folder / "crashing.toml").write_text(CRASHING)
    antbench("run crashing.toml --workers 0", code=1, cwd=folder)
    five = f"run --suite soco --dim 4 --budget 300 --runs 8 {FIVE} --name five --workers 0"
    antbench(five, cwd=folder)
    job = "--solver fre-aco --suite fre-generated --dim 8 --budget 100 --max-runs 200"
    antbench(f"tune {job} --test-runs 20 --name job --workers 0", cwd=folder)
    antbench("satisfice morpso/example --levels 1,1,1 --budget 500 --name talk", cwd=folder)


def summary_note(store="antbench-store"):
    ((note,),) = ledger_rows(store, "SELECT max(note) FROM entries WHERE label = 'summary'")
    return json.loads(note) if note else {}


def start_gated_sweep(options=""):
    """It is called s, and is slow until the file gate/go exists."""
    Path("gate").mkdir(exist_ok=True)
    Path("gated.py").write_text(f"GATE = {str(Path('gate/go').absolute())!r}{GATED}")
    Path("s.toml").write_text(GATED_SWEEP)
    return start(f"run s.toml {options}")


def client_of(folder="antbench-store"):
    """Returns a function that gets our pages, without MLflow's server around them."""
    from flask import Flask

    from antbench.reports.dashboard.routes import Dashboard
    from antbench.storage.store import Store

    store = Store.at(folder)
    app = Flask("pages")
    dashboard = Dashboard(store, store.mlflow_uri, may_read=lambda: True)
    app.register_blueprint(dashboard.blueprint(), url_prefix="/antbench")
    client = app.test_client()

    def get(address="", status=200, **query):
        response = client.get(f"/antbench/{address}", query_string=query or None)
        assert response.status_code == status, response.text[-1500:]
        return response

    return get


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def parts_of(page):
    """Returns the HTML of each part, by its id."""
    pieces = re.split(r'<details class="part" id="([^"]+)"', page)
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def rows_of(part):
    rows = re.findall(r"<tr>(<td.*?)</tr>", part, re.DOTALL)
    return [list(map(text_of, re.findall(r"<td.*?</td>", row, re.DOTALL))) for row in rows]


def code_of(part):
    return html.unescape(re.search(r"<pre>(.*?)</pre>", part, re.DOTALL)[1])


@contextmanager
def served(words="", folder="."):
    """Yields the address that `antbench ui` prints."""
    port = free_port()
    mark = f"dashboard on port {port}"  # other tests serve the same store meanwhile
    environment = os.environ | {"ANTBENCH_TEST_MARK": mark}
    server = start(f"ui {words} --port {port}", cwd=folder, env=environment)
    try:
        address = server.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:"), server.stderr.read()
        yield address
    finally:
        server.send_signal(signal.SIGINT)
        server.communicate()
    wait_for(lambda: not marked_processes(mark))


@contextmanager
def browser_page(allowed, width=1280, **options):
    """Yields a page that must stay below `allowed`, and write no error on our pages."""
    from playwright.sync_api import expect, sync_playwright

    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    faults = []

    def refuse(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    def note(fault):
        if "#/" not in page.url:  # MLflow's own pages write errors
            faults.append(fault)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=flags)
        context = browser.new_context(viewport={"width": width, "height": 900}, **options)
        context.set_default_timeout(120_000)
        expect.set_options(timeout=120_000)
        context.route(lambda url: not url.startswith((allowed, "blob:", "data:")), refuse)
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and note(line.text))
        page.on("pageerror", lambda error: note(str(error)))
        page.on("dialog", lambda dialog: faults.append(f"opened a dialog: {dialog.message}"))
        yield page
    assert faults == []
