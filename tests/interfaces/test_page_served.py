"""The page on a server that the tests start: its guards, its runs, and the whole way in a browser."""

import base64
import hashlib
import http.client
import io
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from denguefit.core.messages import LANGUAGES, catalogue, translate
from sheets import MONTHS, NAMES, OTHER, down, text, workbook
from support import PROBLEMS, WAVE, command, contents, tidy

_PATIENCE = 400  # seconds: on a busy machine, with nothing compiled yet
# No year is given, so the reader must ask. The second sheet must never leave the upload.
WORKBOOK = workbook(
    Kasus=[["Kecamatan", *NAMES], ["Kota", *WAVE], ["Desa", *OTHER]], Catatan=[["Nama"], ["Pasien Rahasia"]]
)
YEARLY = workbook(Kasus=[["Tahun", "Kasus"], [2019, 310], [2020, 280], [2021, 460]])
DROP = """
const files = new DataTransfer();
files.items.add(new File([Uint8Array.from(atob(arguments[0]), letter => letter.charCodeAt(0))], arguments[1]));
document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer: files, bubbles: true}));
"""


@dataclass
class Server:
    process: subprocess.Popen
    address: str
    folder: Path

    @property
    def port(self):
        return urlsplit(self.address).port

    def ask(self, path, fields=None, **headers):
        boundary, body = encode_multipart(fields or {})
        headers = {name.replace("_", "-"): value.format(port=self.port) for name, value in headers.items()}
        headers["Content-Type"] = f"multipart/form-data; boundary={boundary}"
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=_PATIENCE)) as connection:
            connection.request(*(("GET", path, None) if fields is None else ("POST", path, body)), headers)
            response = connection.getresponse()
            response.content = response.read()
        return response

    def start(self, content, **fields):
        """Start a run, confirming any doubtful population, and return its address."""
        cases = FileStorage(io.BytesIO(content.encode()), "cases.csv")
        form = self.ask(self.ask("/files", {"cases": cases}).headers["Location"], fields).headers["Location"]
        if box := re.search(r'id="confirmed" name="confirmed" value="(\w+)"', self.ask(form).content.decode()):
            fields["confirmed"] = box[1]
        return self.ask(form, fields | {"run": ""}).headers["Location"]

    def wait(self, run):
        until(lambda: json.loads(self.ask(f"{run}progress").content)["ended"])

    def workers(self):
        """Return the server's worker processes, without Python's own tracker of resources."""
        children = psutil.Process(self.process.pid).children(recursive=True)
        return [child for child in children if is_worker(child)]


def is_worker(process):
    try:
        return "spawn_main" in " ".join(process.cmdline())
    except psutil.Error:
        return False


def until(condition):
    end = time.monotonic() + _PATIENCE
    while not (found := condition()):
        assert time.monotonic() < end
        time.sleep(0.2)
    return found


@contextmanager
def started(folder):
    """Yield a server whose working folder and temporary files are in `folder`."""
    line = [sys.executable, "-m", "denguefit", "serve", "--port", "0", "--no-browser"]
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(folder))
    with subprocess.Popen(line, stdout=subprocess.PIPE, encoding="utf-8", cwd=folder, env=environment) as process:
        try:
            yield Server(process, re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0], folder)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("server")) as running:
        yield running


def test_it_listens_on_loopback_only(server):
    listening = [one.laddr for one in psutil.Process(server.process.pid).net_connections() if one.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = command("serve", "--no-browser", "--port", taken.getsockname()[1])
    assert result.exit_code == 2 and "is in use" in result.stderr


@pytest.mark.parametrize(
    ("headers", "is_answered"),
    [
        ({}, True),
        ({"Host": "localhost:{port}", "Origin": "http://localhost:{port}", "Sec_Fetch_Site": "same-origin"}, True),
        ({"Referer": "http://127.0.0.1:{port}/choices/1"}, True),
        ({"Host": "other.example:{port}"}, False),
        ({"Host": "127.0.0.1.other.example:{port}"}, False),
        ({"Host": "127.0.0.1"}, False),
        ({"Host": "other.example:{port}", "X_Forwarded_Host": "127.0.0.1:{port}"}, False),
        ({"Origin": "https://other.example"}, False),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
        ({"Referer": "http://[broken"}, False),
        ({"Referer": "http://127.0.0.1:{port}@other.example/"}, False),
        ({"Sec_Fetch_Site": "cross-site"}, False),
        ({"Sec_Fetch_Site": "same-site"}, False),
    ],
)
def test_other_hosts_and_sites_are_refused(server, headers, is_answered):
    """The names are only in headers: every request goes to the server that the test started."""
    asked = [
        server.ask("/", **headers),
        server.ask("/static/page.js", **headers),
        server.ask("/example", {}, **headers),
    ]
    assert [response.status for response in asked] == ([200, 200, 303] if is_answered else [403] * 3)
    assert "default-src 'none'" in asked[0].headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in asked[0].headers


def test_a_batch_shows_its_overview_and_nothing_else_is_served(server):
    """No region can be fitted, which is quick, and shows that reasons are in plain words."""
    counts = text(["month", "Kota", "Desa"], *down(MONTHS, WAVE, [0] * 12))
    run = server.start(counts, region="each", **{"population:Kota": "100", "population:Desa": "9000"})
    server.wait(run)
    overview = server.ask(server.ask(run).headers["Location"]).content.decode()
    assert "all counts are zero" in overview and "more cases (362) than people" in overview
    assert not re.search("--[a-z]", overview) and str(server.folder) not in overview
    names = zipfile.ZipFile(io.BytesIO(server.ask(f"{run}results.zip").content)).namelist()
    assert {"config.toml", "counts.csv", "populations.csv", "results/index.html", "results/regions.csv"} <= set(names)

    (secret := server.folder / "secret.html").write_text("secret", "utf-8")
    inside = ["../counts.csv", "../../../secret.html", "..%2f..%2f..%2fsecret.html", "..%5ccounts.csv", ".denguefit"]
    paths = [f"{run}results/{name}" for name in (*inside, secret.as_posix().replace("/", "%2f"))]
    for path in (
        *paths,
        "/secret.html",
        "/static/../app.py",
        "/static/..%2fapp.py",
        "/runs/../secret.html",
        "/runs/1/",
    ):
        response = server.ask(path)
        response = server.ask(urlsplit(response.headers["Location"]).path) if response.status == 308 else response
        assert response.status == 404, path


def test_runs_take_turns_and_can_be_cancelled(server):
    first, second = (server.start(tidy(counts), **{"population:": "90000"}) for counts in (WAVE, [0] * 12))
    (worker,) = until(server.workers)
    assert "Waiting for an earlier" in server.ask(second).content.decode()
    assert all(run in server.ask("/").content.decode() for run in (first, second))
    server.ask(f"{first}cancel", {})
    server.wait(second)
    assert not worker.is_running() and server.ask(f"{first}results.zip").status == 404
    assert "was cancelled" in server.ask(first).content.decode()
    page = server.ask(second, Accept_Language="id-ID").content.decode()
    assert translate("fit.all_zero", "id", where="cases.csv") in page and not re.search("--[a-z]", page)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("way", ["SIGTERM", "SIGKILL"])
def test_stopping_leaves_no_upload_and_no_worker(tmp_path, way):
    rows = [[month, count, "Rahasia"] for month, count in down(MONTHS, WAVE)]
    with started(tmp_path) as server:
        server.start(text(["month", "cases", "remark"], *rows), **{"population:": "90000"})
        workers = until(server.workers)
        assert any(name.endswith("counts.csv") for name in contents(tmp_path))
        server.process.send_signal(getattr(signal, way))
        code = server.process.wait(_PATIENCE)
    until(lambda: not any(map(is_worker, workers)))
    assert not any(b"Rahasia" in content for content in contents(tmp_path).values())
    assert way == "SIGKILL" or (code, list(tmp_path.iterdir())) == (0, [])


@pytest.fixture(scope="module")
def by_command_line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    (folder / "kasus.xlsx").write_bytes(WORKBOOK)
    flags = ("--year", 2020, "--region", "Kota", "--from", "2020-03", "--population", 250_000, "--out", folder / "out")
    assert command("run", folder / "kasus.xlsx", *flags, "--stages", "fit,forecast").exit_code in (0, 1)
    return contents(folder / "out")


@pytest.mark.parametrize(("language", "width", "people"), [("en", 1200, "250,000"), ("id", 360, "250.000")])
def test_from_a_dropped_workbook_to_the_report_and_the_zip(
    server, browser, by_command_line, tmp_path, language, width, people
):
    from selenium.webdriver.support.select import Select

    words = catalogue(language, "page")

    def find(selector):
        return until(lambda: browser.find_elements("css selector", selector))[0]

    def screen(selector):
        """The text of a screen, once it has come and has been found sound."""
        find(selector)
        until(lambda: browser.execute_script("return [...document.images].every(image => image.complete)"))
        expected = (f"fetched: {server.address}", "overlaps")  # a form has hidden elements, which lie at the origin
        assert [one for one in browser.execute_script(PROBLEMS) if not one.startswith(expected)] == []
        assert browser.get_log("browser") == [] and find("html").get_attribute("lang") == language
        assert not re.search("--[a-z]|Traceback", shown := find("body").text) and str(server.folder) not in shown
        return shown

    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.get(f"{server.address}?language={next(other for other in LANGUAGES if other != language)}")
    find(f"a[hreflang={language}]").click()
    assert words["drop"] in screen(f"html[lang={language}] .drop")

    browser.execute_script(DROP, base64.b64encode(YEARLY).decode(), "tahunan.xlsx")
    assert catalogue(language, "refusals")["yearly"] in screen("#reason")
    browser.execute_script(DROP, base64.b64encode(WORKBOOK).decode(), "kasus.xlsx")
    assert catalogue(language, "refusals")["ask_year"] in screen("#question")
    find("#question input").send_keys("2020\n")

    screen("#choices")
    Select(find("#region")).select_by_visible_text("Kota")
    Select(find("#from")).select_by_visible_text("2020-03")
    until(lambda: f"Kota: {sum(WAVE[2:])} " in browser.execute_script("return document.body.innerText"))
    browser.refresh()
    assert f"Kota: {sum(WAVE[2:])} " in screen("#choices")
    find("#people input").send_keys(f"{people}\n")

    find("#progress")
    browser.get(server.address)
    find("#runs a").click()
    assert words["cancel"] in screen("#progress")
    assert catalogue(language, "report")["summary"] in screen("#methods")
    find("#download").click()

    with zipfile.ZipFile(until(lambda: list(tmp_path.glob("denguefit-kota.zip")))[0]) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert {name.partition("/")[0] for name in files} == {"config.toml", "counts.csv", "notes.txt", "results"}
    assert not any(secret in one for one in files.values() for secret in (b"Rahasia", server.folder.name.encode()))
    tables = [name for name in by_command_line if name.endswith(".csv")]
    assert "forecast.csv" in tables and "results/strategies.csv" in files
    assert [name for name in tables if files[f"results/{name}"] != by_command_line[name]] == []
    assert "kasus.xlsx" in (report := files["results/report.html"].decode()) and "counts.csv" not in report
    assert hashlib.sha256(WORKBOOK).hexdigest() in report
    for key in ("estimates", "draws"):
        assert json.loads(files["results/fit.json"])[key] == json.loads(by_command_line["fit.json"])[key]
