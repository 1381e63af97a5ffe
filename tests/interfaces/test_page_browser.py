"""The page in a real browser: what it understands, what it asks, and that nothing typed is lost.

One server and one browser serve every test. A run stays in the queue, unless the test lets it be carried out.
All data are synthetic.
"""

import base64
import io
import re
import shutil
import tempfile
import threading
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from denguefit.core.messages import LANGUAGES, catalogue
from denguefit.interfaces.web import runs
from denguefit.interfaces.web.server import serving
from sheets import MONTHS, NAMES, OTHER, down, text, workbook
from support import PROBLEMS, STEADY, WAVE, command, tidy

CARRY_OUT = runs._carry_out
SURVEY = text(["age", "tested", "positive"], ["1-4", 100, 30], ["5-9", 100, 60], ["10-14", 119, 95])
TOWNS = text(["month", "Kota", "Desa", "Pulau"], *down(MONTHS, WAVE, OTHER, [0] * 12))
DROP = """
const transfer = new DataTransfer();
for (const [name, content] of arguments[1])
  transfer.items.add(new File([Uint8Array.from(atob(content), letter => letter.charCodeAt(0))], name));
document.querySelector(arguments[0]).dispatchEvent(new DragEvent("drop", {dataTransfer: transfer, bubbles: true}));
"""


class User:
    """Someone at the browser. `started` has the runs that the server has queued for them."""

    def __init__(self, browser, address):
        self.browser = browser
        self.address = address
        self.started = []

    def wait(self, condition):
        from selenium.common import WebDriverException
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.browser, 30, 0.05, [WebDriverException]).until(lambda _: condition())

    def find(self, selector):
        return self.wait(lambda: self.browser.find_element("css selector", selector))

    def field(self, name):
        return self.find(f'[name="{name}"]:not([type=hidden])')

    def sees(self, words, selector="body"):
        """Wait until the element shows `words`, and return all its text."""
        return self.wait(lambda: words in (shown := self.find(selector).text) and shown)

    def drop(self, files, selector=".drop"):
        contents = {name: one.encode() if isinstance(one, str) else one for name, one in files.items()}
        self.browser.execute_script(
            DROP, selector, [[name, base64.b64encode(one).decode()] for name, one in contents.items()]
        )

    def begin(self, content, name="kasus.csv", language="en", then="#choices"):
        """Drop a file on the first page. Indonesian is used on a phone's screen."""
        metrics = {"width": 360 if language == "id" else 1100, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get(f"{self.address}?language={language}")
        self.drop({name: content})
        self.find(then)
        self.unfold()

    def unfold(self):
        self.wait(lambda: self.browser.execute_script("return document.readyState") == "complete")
        self.browser.execute_script("document.querySelectorAll('details').forEach(one => one.open = true)")

    def type(self, fields):
        from selenium.webdriver import Keys

        for name, typed in fields.items():
            self.field(name).send_keys(Keys.CONTROL, "a", Keys.NULL, typed)

    def choose(self, name, value):
        from selenium.webdriver.support.select import Select

        Select(self.field(name)).select_by_value(value)
        self.wait(lambda: not self.browser.find_elements("css selector", "[aria-busy]"))

    def run(self):
        """Press Run, and return the config that is run."""
        self.find("#run").click()
        self.find("#progress")
        return tomllib.loads(self.started[-1].recipe.files["config.toml"].decode())

    def is_stopped_by(self, words):
        self.find("#run").click()
        return self.sees(words, "#problems") and not self.started

    def layout_faults(self):
        return [
            one for one in self.browser.execute_script(PROBLEMS) if one.startswith(("clipped", "spills", "the page"))
        ]


@pytest.fixture(scope="module")
def server():
    with serving() as served:
        threading.Thread(target=served.run, args=(False,), daemon=True).start()
        yield served
        # The listener is closed on its own thread, which is waiting on its socket.
        served.listener.trigger.pull_trigger(served.listener.close)


@pytest.fixture
def user(browser, server, monkeypatch):
    visitor = User(browser, server.address)
    monkeypatch.setattr(runs, "_carry_out", visitor.started.append)
    yield visitor
    for run in visitor.started:
        run.end("cancelled")


def money(budget, prevention, insecticide):
    fields = {"population:": "90000", "currency": "IDR", "budget": budget}
    return fields | {"cost:prevention": prevention, "cost:insecticide": insecticide}


def test_rupiah_are_understood_on_the_english_page_and_shown_back(user):
    user.begin(tidy(WAVE))
    user.type(money("Rp 10.000.000.000", "Rp 5.000", "Rp. 7.500,-"))
    shown = user.sees("Read as IDR 7,500 (7.5 thousand).")
    assert "IDR 10,000,000,000 (10 billion)" in shown and "IDR 5,000 (5 thousand)" in shown
    config = user.run()
    assert config["control"] == {"currency": "IDR", "budget": 10**10}
    assert config["controls"] == {"prevention": {"cost_per_person": 5000}, "insecticide": {"cost_per_person": 7500}}


@pytest.mark.parametrize(
    ("language", "typed", "button", "meant"), [("id", "15,000", 1, 15_000), ("en", "1.125", 0, 1.125)]
)
def test_an_ambiguous_amount_is_asked_about(user, language, typed, button, meant):
    user.begin(tidy(WAVE), language=language)
    user.type(money("1000000", typed, "2"))
    assert user.is_stopped_by(catalogue(language, "page")["ambiguous"].format(text=typed)) and not user.layout_faults()
    user.browser.find_elements("name", "meaning")[button].click()
    assert user.run()["controls"]["prevention"]["cost_per_person"] == meant


def test_run_uses_the_readers_options_that_are_on_the_screen(user):
    user.begin(text(["month", "cases", "deaths"], *down(MONTHS, [*WAVE[:5], "", *WAVE[6:]], [9, 4] * 6)))
    user.type({"population:": "90000"})
    user.choose("answer:gaps", "zero")
    user.run()
    assert b"2020-06-30,month,0\n" in user.started[-1].recipe.files["counts.csv"]
    user.browser.back()
    user.unfold()
    user.type({"answer:column": "deaths"})
    user.run()
    assert "78 cases from 2020-01 to 2020-12." in user.started[-1].recipe.facts


def test_nothing_typed_is_lost(user):
    def value(name):
        return user.field(name).get_attribute("value")

    user.begin(tidy(WAVE))
    user.type({"population:": "91,000"})
    user.find("#read-again").click()
    user.sees("Read as 91,000")
    assert value("population:") == "91,000"
    user.type({"population:": "92,000"})
    user.browser.refresh()
    user.sees("Read as 92,000")
    user.unfold()
    user.type(money("1,000", "1.125", "2") | {"population:": "93,000"})
    user.find("a[hreflang=id]").click()
    user.sees("Dibaca sebagai 93.000")
    assert (value("population:"), value("budget")) == ("93.000", "1.000")
    user.type({"budget": "2.000"})
    assert user.is_stopped_by("“1.125”")  # it was typed in English, where it may have decimals
    user.type({"cost:prevention": "3", "budget": "4.000"})
    assert user.run()["control"]["budget"] == 4000
    user.browser.back()
    assert value("budget") == "4.000"

    user.unfold()
    user.type({"population:": "94.000", "answer:year": "20\n"})
    user.find("#undo").click()
    user.find("#choices")
    assert (value("population:"), value("answer:year")) == ("94.000", "")


def test_weeks_go_from_the_file_to_the_zip_and_a_change_of_period_loses_nothing(user):
    days = pd.date_range("2020-01-06", periods=60, freq="7D")
    counts = np.random.default_rng(0).poisson(40 * np.exp(np.sin(np.arange(60) / 8.3)))
    user.begin(text(["awal minggu", "kasus"], *down(days.date, counts)), language="id")
    user.sees("Lihat angka mingguannya")
    assert f"2020-01-06 2020-01-12 {counts[0]}" in user.find("#counts").text and not user.layout_faults()
    user.choose("from", "2020-02-10/2020-02-16")
    user.type(money("1.000.000", "30", "20"))
    user.choose("period", "month")
    user.sees("kasus dari 2020-02 sampai 2021-02", "#span")
    user.choose("period", "week")
    user.sees("kasus dari 2020-02-10 sampai 2021-02-28", "#span")
    config = user.run()
    assert (config["data"]["population"], config["control"]["budget"]) == (90_000, 1_000_000)

    CARRY_OUT(run := user.started[0])
    assert run.outcome == "done" and user.find("#download") and "gagal" not in user.find("body").text
    with zipfile.ZipFile(run.archive) as archive:
        forecast = pd.read_csv(archive.open("results/forecast.csv"))
    assert forecast["period_start"][:2].tolist() == ["2021-03-01", "2021-03-08"]


def zip_of_a_run(folder, counts, region="Kota"):
    """Return a zip as the page packs it, from a run of a tiny model, which is much quicker than the page's own."""
    (folder / "config.toml").write_text("")
    (folder / "steady.toml").write_text(STEADY)
    (folder / "cases.csv").write_text(tidy(counts, heading="region,month,cases", prefix=f"{region},"))
    settings = ["--model", folder / "steady.toml", "--population", 90_000, "--draws", 20, "--jobs", 1]
    assert command("forecast", folder / "cases.csv", *settings, "--out", folder / "results").exit_code == 0
    return Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()


def test_last_months_zip_is_checked_when_it_is_attached_and_carried_on_by_the_run(user, tmp_path):
    last_month = zip_of_a_run(tmp_path, [*WAVE[:10], 7])
    user.begin(TOWNS, language="id")
    user.choose("region", "one:Desa")
    user.drop({"lalu.zip": last_month[:-30]}, "#followed .attachment")
    user.sees("lalu.zip: ini bukan zip yang dapat dibaca", "#followed")
    user.drop({"lalu.zip": last_month}, "#followed .attachment")
    user.sees("hasil itu untuk Kota, sedangkan jumlah kasus ini untuk Desa", "#followed")
    user.type({"population:Desa": "90000"})
    assert user.is_stopped_by("hasil itu untuk Kota")
    user.choose("region", "one:Kota")
    user.sees("dalam lalu.zip, atas kasus sampai November 2020", "#followed")
    user.type({"population:Kota": "90000"})
    assert not user.layout_faults() and user.run()["previous"] == "previous"

    CARRY_OUT(run := user.started[0])
    user.sees("jumlah kasus November 2020 direvisi dari 7 menjadi 14", ".summary")
    assert not user.layout_faults()
    with zipfile.ZipFile(run.archive) as archive:
        assert pd.read_csv(archive.open("results/scorecard.csv"))["origin"].unique().tolist() == ["2020-11", "2020-12"]
        assert [name for name in archive.namelist() if "previous/" in name] == ["previous/", "previous/record.json"]


def test_a_second_tab_runs_what_is_on_its_own_screen(user):
    user.begin(tidy(WAVE))
    first_tab, address = user.browser.current_window_handle, user.browser.current_url
    user.browser.switch_to.new_window()
    user.browser.get(address)
    user.unfold()
    user.drop({"survey.csv": SURVEY}, "#survey .attachment")
    user.sees("319 people tested")
    user.browser.close()
    user.browser.switch_to.window(first_tab)
    user.type({"population:": "90000"})
    assert "immunity" not in user.run()


def test_dashes_in_the_months_to_come_get_a_note_before_the_run(user):
    user.begin(workbook(Kasus=[["Kecamatan", *NAMES], ["Kota", *WAVE[:8], *"----"]]), "dbd 2020.xlsx")
    assert "dash" in user.find("#reading .warnings").text
    assert f"{sum(WAVE[:8])} cases from 2020-01 to 2020-08" in user.find("#span").text


def test_a_double_click_starts_one_run(user):
    from selenium.webdriver import ActionChains

    user.begin(tidy(WAVE))
    user.type({"population:": "90000"})
    ActionChains(user.browser).double_click(user.find("#run")).perform()
    user.find("#progress")
    user.browser.back()
    user.run()  # the server too knows a second request for the same run
    user.find("#cancel").click()
    user.sees("was cancelled")
    assert [run.outcome for run in user.started] == ["cancelled"]


def test_an_unlikely_population_is_questioned_and_an_impossible_one_refused(user):
    user.begin(tidy([20 * count for count in WAVE]))
    user.type({"population:": "4,216"})
    assert user.is_stopped_by("4,216 is less than the 7,240 cases") and not user.browser.find_elements(
        "id", "confirmed"
    )
    user.type({"population:": "40.045"})
    user.sees("18%", "#doubts")
    user.find("#confirmed").click()
    user.type({"population:": "40.046"})
    assert user.is_stopped_by("40,046")  # the tick was for another number
    user.find("#confirmed").click()
    assert user.run()["data"]["population"] == 40_046


def test_a_batchs_overview_marks_doubtful_populations_and_names_what_was_left_out(user):
    """No region can be fitted, which keeps this real run short."""
    user.begin(TOWNS, "dinkes 2020.csv", "id")
    user.choose("region", "each")
    user.type({"population:Kota": "100", "population:Pulau": "40.045"})
    assert user.is_stopped_by("Kota: Jumlah penduduk 100 lebih kecil") and not user.layout_faults()
    user.find("#confirmed").click()
    user.run()
    CARRY_OUT(run := user.started[0])
    shown = user.sees("(1): Desa.")
    assert "dinkes 2020.csv, Pulau" in shown and "counts.csv" not in shown
    assert re.search("Kota: .*bukan ribuan", shown)
    assert "(1): Desa." in zipfile.ZipFile(run.archive).read("results/index.html").decode()


def test_a_survey_that_names_no_region_is_not_called_this_regions(user):
    user.begin(TOWNS)
    user.choose("region", "one:Kota")
    user.drop({"jakarta.csv": SURVEY}, "#survey .attachment")
    assert "this region" not in user.sees("The survey names no region", "#survey .warnings")
    named = "region," + SURVEY.strip().replace("\n", "\nKota,")
    user.drop({"kota.csv": named}, "#survey .attachment")
    assert "names no region" not in user.sees("For this region it gives 319", "#survey")


def word_document():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("word/document.xml", "<document/>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("scan.jpg", b"\xff\xd8\xff\xe0\x00\x10JFIF\x00" + bytes(range(256)), "photo|picture"),
        ("bulletin.pdf", b"%PDF-1.7\n1 0 obj\n<<>>\nendobj\n", "PDF"),
        ("letter.docx", word_document(), "Word"),
    ],
    ids=["photo", "pdf", "word"],
)
def test_a_file_that_is_no_spreadsheet_is_called_what_it_is(user, name, content, kind):
    user.begin(content, name, then="#reason")
    assert re.search(f"{name}.*({kind}).*spreadsheet", user.find("#reason").text)


def test_several_dropped_files_are_named_and_none_is_taken(user):
    files = {"2020.csv": tidy(WAVE), "2021.csv": tidy(OTHER)}
    user.browser.get(f"{user.address}?language=en")
    user.drop(files)
    user.sees("Several files were given at once (2020.csv, 2021.csv)")
    user.begin(tidy(WAVE))
    user.drop(files, "#survey .attachment")
    user.sees("Several files were given at once")
    assert "2020.csv" not in user.find("#survey").text


def test_runs_in_the_list_can_be_told_apart_and_keep_their_own_choices(user):
    user.begin(tidy(WAVE), "puskesmas.csv")
    for budget in ("1000", "2000"):
        user.unfold()
        user.type(money(budget, "1", "2"))
        user.run()
        user.browser.back()
    user.browser.get(user.address)
    second, first = user.browser.find_elements("css selector", "#runs li")[:2]
    assert "IDR 1,000" in first.text and "IDR 2,000" in second.text and "read from puskesmas.csv" in first.text
    first.find_element("tag name", "a").click()
    user.find("#cancel").click()
    user.find("#change").click()
    assert user.field("budget").get_attribute("value") == "1000"


@pytest.mark.parametrize("language", LANGUAGES)
def test_several_columns_can_be_added(user, language):
    table = text(["Bulan", "DD", "DBD", "DSS"], *down(MONTHS, WAVE, OTHER, [1, 2] * 6))
    user.begin(table, language=language, then="#question")
    assert not user.layout_faults()
    for column in ("DBD", "DSS"):
        user.find(f"[type=checkbox][value={column}]").click()
    user.find("#question button").click()
    assert user.find("#span").text.startswith(f"{sum(OTHER) + 18} ")


@pytest.mark.parametrize("cell", [7, "x?"])
def test_the_indonesian_page_has_no_english(user, cell):
    rows = [["Bulan", "Kasus"], *down(MONTHS, [*WAVE[:11], cell]), ["Jumlah", 5]]
    user.begin(workbook(Kasus=rows, Catatan=[["Nama"], ["Ani"]]), "dbd.xlsx", "id", "#choices, #reason")
    shown = user.sees("lembar 'Kasus'")
    assert not re.findall(r"\b(?:sheet|row|column|and|the|is|of)\b", shown) and not user.layout_faults()


def test_a_large_upload_is_written_to_no_temporary_file(user, monkeypatch):
    temporary_files = []
    create = tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda *a, **k: temporary_files.append(a) or create(*a, **k))
    user.begin(text(["month", "cases", "remark"], *down(MONTHS, WAVE, ["secret " * 10_000] * 12)))
    assert user.sees(f"{sum(WAVE)} cases") and temporary_files == []
