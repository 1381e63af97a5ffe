"""Runs that follow one another, through the whole command. All counts are synthetic."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import denguefit
from denguefit.core.presentation import drawing
from denguefit.workflow.folder import MANIFEST, RECORD
from support import STEADY, command, contents, tidy

COUNTS = [50 + (17 * month) % 23 for month in range(30)]
TABLES = ("changes.csv", "scorecard.csv", "vintages.csv")
# Prevention cuts the rate of cases, so that there is a plan to compare.
CONTROLLED = (
    STEADY.replace('"a * b"', '"a * b * (1 - prevention)"')
    + '[controls]\nprevention = { max = 0.5, weight = 100, cost = "10 * prevention" }\n'
    + '[objective]\nburden = "a * b * (1 - prevention)"\nhorizon = 6\n'
)


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    """Work in a folder with a tiny model, and draw no figures, which would take most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("denguefit.workflow.report.files._draw", lambda result, language: {})
    monkeypatch.setattr(drawing, "prepare", lambda: None)
    Path("steady.toml").write_text(STEADY)


def run(counts, *more, out="out", region="North", stage="run", code=0):
    heading, prefix = ("region,month,cases", f"{region},") if region else ("month,cases", "")
    Path("cases.csv").write_text(tidy(counts, heading=heading, prefix=prefix))
    stages = ("--stages", "fit,forecast") if stage == "run" else ()
    settings = ("--model", "steady.toml", "--population", 1e6, "--draws", 20, "--starts", 1, "--jobs", 1)
    result = command(stage, "cases.csv", *settings, *stages, "--out", out, *more)
    assert result.exit_code == code, result.stderr
    return result


def table(name, folder="out"):
    return pd.read_csv(Path(folder) / f"{name}.csv")


def tables(folder="out"):
    return [(Path(folder) / name).read_text() for name in (*TABLES, "forecast.csv")]


def late(months):
    """Return the file of the month in which only half of the last count has been reported."""
    return [*COUNTS[: months - 1], COUNTS[months - 1] // 2]


def test_twelve_monthly_runs_in_one_folder_build_up_the_record():
    issued, files = [], {}
    for months in (12, 13, 14, 15, 16, 18, 19, 20, 21, 22, 23, 24):  # One month is skipped.
        window = ("--from", f"{2020 + (months - 12) // 12}-{(months - 12) % 12 + 1:02d}")
        run(late(months), *window, *(("--previous", "out") if issued else ()))
        last = pd.Period("2019-12") + months
        issued.append(table("forecast").assign(origin=str(last)))
        files[str(last.end_time.date())] = late(months)

    card = table("scorecard")
    assert list(card) == ["origin", "period_start", "median", "lower", "upper", "observed"]
    pd.testing.assert_frame_equal(card.iloc[:, :5], pd.concat(issued, ignore_index=True)[list(card)[:5]])
    # The last month is known to be half reported by now, so it is not scored. All others have their revised counts.
    final = {
        str(pd.Period("2020-01").start_time.date() + pd.DateOffset(months=at))[:10]: COUNTS[at] for at in range(23)
    }
    pd.testing.assert_series_equal(card["observed"], card["period_start"].map(final), check_names=False)
    assert table("vintages").groupby("as_of")["cases"].agg(list).to_dict() == files
    assert table("changes").set_index("quantity").loc["cases 2021-11"].tolist() == [COUNTS[22] // 2, COUNTS[22]]
    page = Path("out/report.html").read_text()
    assert "So far 10 of the forecasts" in page and "too few to judge" in page and "is not scored" in page


def test_revisions_become_the_completeness_of_the_last_count():
    run(late(12))
    run(late(13), "--previous", "out")
    settings = {"model": "steady.toml", "population": 1e6, "draws": 20, "starts": 1, "previous": Path("out")}
    Path("next.csv").write_text(tidy([*COUNTS[:13], 30, 31]))
    assert denguefit.fit("next.csv", **settings).series.completeness.shares[-1] == pytest.approx(0.5, abs=0.05)
    # A count before the file's last has had time to come in.
    assert denguefit.fit("next.csv", to_month="2021-02", **settings).series.completeness is None


@pytest.mark.parametrize(
    ("language", "sentences"),
    [
        ("en", ["December 2020 was revised from 53 to 60", "January 2021 had 400 cases, above", "prevention averts"]),
        ("id", ["Desember 2020 direvisi dari 53 menjadi 60", "Januari 2021 mencatat 400 kasus, di atas"]),
    ],
)
def test_like_is_compared_with_like_on_the_first_screen(language, sentences):
    Path("steady.toml").write_text(CONTROLLED)
    stages = ("--stages", "fit,control,forecast", "--language", language)
    run(COUNTS[:12], *stages, out="a")
    shown = run([*COUNTS[:11], 60, 400], *stages, "--previous", "a", "--completeness", 1, out="b").stdout
    first_screen = Path("b/report.html").read_text().partition("<nav>")[0]
    assert all(sentence in shown and sentence in first_screen for sentence in sentences)

    changes = table("changes", "b").set_index("quantity")
    medians = [table("forecast", folder).set_index("month")["median"] for folder in "ab"]
    assert changes.loc["forecast 2021-02"].tolist() == [one["2021-02"] for one in medians]
    assert {"forecast 2021-01", "forecast 2021-04"}.isdisjoint(changes.index)
    plans = [table("strategies", folder).set_index("strategy")["cases_averted"] for folder in "ab"]
    assert changes.loc["cases_averted prevention"].tolist() == [one["prevention"] for one in plans]


def test_the_same_month_twice_changes_nothing_and_a_corrected_file_replaces_it():
    run(late(12))
    run(late(13), "--previous", "out")
    once = tables()
    run(late(13), "--previous", "out")
    assert tables() == once
    december = table("scorecard").query("origin == '2020-12'")["median"].tolist()
    # The late half has come, and must not be allowed for again.
    assert "100% of the last month's cases" in run([*COUNTS[:12], COUNTS[12] + 2], "--previous", "out").stderr
    run(COUNTS[:13], "--previous", "out")
    assert table("changes").set_index("quantity").loc["cases 2021-01"].tolist() == [COUNTS[12] + 2, COUNTS[12]]
    assert table("scorecard")["median"].tolist() == [*december, *table("forecast")["median"]]
    assert table("vintages").groupby("as_of").size().to_dict() == {"2020-12-31": 12, "2021-01-31": 13}


def test_a_given_day_names_the_vintage_and_survives_a_later_stage():
    run(COUNTS[:12], "--as-of", "2020-12-31")
    run(COUNTS[:13], "--as-of", "2021-02-10", "--to", "2021-01", "--previous", "out")
    assert command("forecast", "out/fit.json", "--months", 5).exit_code == 0
    assert table("vintages")["as_of"].unique().tolist() == ["2020-12-31", "2021-02-10"]
    assert table("scorecard").groupby("origin").size().to_dict() == {"2020-12": 3, "2021-01": 5}
    assert "as of 2021-02-10" in run(COUNTS[:13], "--as-of", "2021-02-05", "--previous", "out", code=2).stderr


def test_single_stages_build_the_record_too():
    run(COUNTS[:12], stage="fit")
    assert command("forecast", "out/fit.json").exit_code == 0
    issued = table("forecast")["median"].tolist()
    assert not Path("out/changes.csv").exists()
    run(COUNTS[:13], "--previous", "out", stage="fit")
    shown = command("analyze", "out/fit.json").stdout
    assert table("scorecard")["median"].tolist() == issued and "Since the run" in shown
    assert table("scorecard")["observed"][0] == COUNTS[12]


def test_nowcasts_follow_one_another_without_a_model_or_a_population():
    rows = {months: tidy(late(months), heading="region,month,cases", prefix="North,") for months in (12, 13)}
    Path("cases.csv").write_text(rows[12])
    assert command("nowcast", "cases.csv", "--completeness", 0.9, "--out", "out").exit_code == 0
    Path("cases.csv").write_text(rows[13])
    assert command("nowcast", "cases.csv", "--previous", "out", "--out", "out").exit_code == 0
    assert table("nowcast")["completeness"].iloc[-1] == pytest.approx(0.5, abs=0.05)
    result = command("batch", "cases.csv", "--stages", "nowcast", "--completeness", 0.5, "--out", "all")
    assert result.exit_code == 0, result.stderr


def test_a_run_that_is_killed_at_any_rename_is_made_good_by_running_it_again(monkeypatch):
    run(late(12))
    run(late(13), "--previous", "out")
    moments, rename = [], Path.replace

    def copying(path, target):
        moments.append(shutil.copytree("out", f"killed-{len(moments)}"))
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying)
        run(late(14), "--previous", "out")
    assert len(moments) > 15 and all((Path(folder) / RECORD).exists() for folder in moments)
    for folder in [*moments[2:6], moments[len(moments) // 2], moments[-1]]:
        run(late(14), "--previous", folder, out=folder)
        assert tables(folder) == tables() and not any(Path(folder).glob(".denguefit-*"))


def test_an_interrupt_while_the_record_is_being_copied_aside_loses_nothing(monkeypatch):
    run(COUNTS[:12])
    before, copy = Path("out", RECORD).read_bytes(), shutil.copyfile

    def interrupted(source, target):
        if source.name != RECORD:
            return copy(source, target)
        target.write_bytes(before[:10])
        raise KeyboardInterrupt

    monkeypatch.setattr(shutil, "copyfile", interrupted)
    run(COUNTS[:13], "--previous", "out", code=130)
    assert Path("out", RECORD).read_bytes() == before


def test_a_record_is_never_erased_unasked():
    run(COUNTS[:12], out="first")
    run(COUNTS[:13], "--previous", "first")
    run(COUNTS[:14], "--previous", "out")
    before = contents(Path("out"))
    attempts = [
        run(COUNTS[:15], code=2),
        run(COUNTS[:14], stage="forecast", code=2),
        run(COUNTS[:15], "--previous", "first", code=2),
        command("simulate", "seir", "--out", "out"),
        command("forecast", "out/fit.json", "--set", "b=2", "--out", "out"),
    ]
    assert all("from 2020-12-31 to 2021-02-28, which this run would erase" in one.stderr for one in attempts)
    assert contents(Path("out")) == before
    assert "give that folder as --previous" in run(COUNTS[:13], out="first").stderr
    Path("out", RECORD).unlink()
    assert "record.json: this file held the record" in run(COUNTS[:15], "--previous", "out", code=2).stderr
    run(COUNTS[:15])


def test_each_refusal_gives_its_true_cause():
    run(COUNTS[:13], out="a")
    run(COUNTS[:13], out="unnamed", region="")
    Path("empty").mkdir()
    assert command("simulate", "steady.toml", "--out", "model").exit_code == 0
    tripled = [3 * count for count in COUNTS[:14]]
    refusals = {
        "are for North, and these counts are for South": run(COUNTS[:14], "--previous", "a", region="South", code=2),
        "seem to be for another region": run(tripled, "--previous", "unnamed", region="", code=2),
        "reach 2021-01, and these end with 2020-12": run(COUNTS[:12], "--previous", "a", code=2),
        "holds no results of denguefit": run(COUNTS[:14], "--previous", "empty", code=2),
        "no finished run on cases": run(COUNTS[:14], "--previous", "model", code=2),
        "there is no such folder": run(COUNTS[:14], "--previous", "typo", code=2),
        "this is a file": run(COUNTS[:14], "--previous", "a/fit.json", code=2),
        "only be compared with a run on cases": command("simulate", "seir", "--previous", "a", "--out", "out"),
    }
    assert [cause for cause, result in refusals.items() if cause not in result.stderr] == []
    assert not Path("out").exists()
    # The same region may be spelt otherwise, and may change what it counts.
    assert "Most counts differ widely" in run(tripled, "--previous", "a", region="NORTH").stderr


def test_weeks_follow_weeks_that_begin_on_the_same_day():
    def weekly(first, weeks, *more, out):
        days = pd.date_range(first, periods=weeks, freq="7D").date
        pd.DataFrame({"week_start": days, "cases": (COUNTS * 3)[:weeks]}).to_csv("weeks.csv", index=False)
        settings = ("--model", "steady.toml", "--population", 1e6, "--draws", 20, "--starts", 1, "--jobs", 1)
        return command("forecast", "weeks.csv", *settings, "--out", out, *more)

    by_week = ("--period", "week")
    assert weekly("2020-01-06", 60, *by_week, out="a").exit_code == 0
    assert "The week from 8 March 2021 had" in weekly("2020-01-06", 62, *by_week, "--previous", "a", out="b").stdout
    first = table("scorecard", "b").iloc[0]
    assert first[["origin", "period_start", "observed"]].tolist() == ["2021-02-22", "2021-03-01", COUNTS[0]]
    assert "begin on other days" in weekly("2020-01-05", 62, *by_week, "--previous", "a", out="c").stderr
    assert (
        "are of weekly counts, and these counts are monthly"
        in weekly("2020-01-06", 70, "--previous", "a", out="c").stderr
    )


def test_edited_files_give_a_message_and_no_wrong_number():
    run(COUNTS[:12], out="a")
    run(COUNTS[:13], "--previous", "a", out="a")
    run(COUNTS[:14], "--previous", "a", out="clean")
    Path("a/scorecard.csv").write_text("origin,period_start,median\n2020-12,2021-01-01,1\n")
    assert "changed or removed since they were written: scorecard.csv" in run(COUNTS[:14], "--previous", "a").stderr
    assert tables() == tables("clean")
    record = Path("a", RECORD).read_text()
    for damaged in (record.replace("50.0", "500.0"), record[:200], "", "[]", "[" * 100_000, "\x00\xff"):
        Path("a", RECORD).write_text(damaged)
        assert (
            "record.json: it has been edited or damaged" in run(COUNTS[:14], "--previous", "a", out="c", code=2).stderr
        )
    assert "edited or damaged" in run(COUNTS[:14], out="a", code=2).stderr


def test_a_folder_of_the_last_release_is_carried_on_in_place(root):
    shutil.copytree(root / "tests" / "workflow" / "results-1.1.0", "out")
    old = {name: table(name) for name in ("forecast", "strategies")}
    shutil.copytree("out", "edited")
    Path("steady.toml").write_text(CONTROLLED)
    run([*COUNTS[:11], 60, 70], "--stages", "fit,control,forecast", "--previous", "out", "--completeness", 1)
    card, changes = table("scorecard"), table("changes").set_index("quantity")["before"]
    assert card.loc[:2, ["median", "lower", "upper"]].equals(old["forecast"][["median", "lower", "upper"]])
    assert card["observed"][0] == 70 and changes["cases 2020-12"] == COUNTS[11]
    assert changes["cases_averted prevention"] == old["strategies"]["cases_averted"][1]

    def refusal():
        return run(COUNTS[:13], "--previous", "edited", out="b", code=2).stderr

    old["forecast"].assign(median=1).to_csv("edited/forecast.csv", index=False)
    assert "forecast.csv: it has been edited" in refusal()
    fit = json.loads(Path("edited/fit.json").read_bytes())
    Path("edited/fit.json").write_text(json.dumps(fit | {"r0": 2}))
    assert "fit.json: it has been edited" in refusal()
    Path("edited", MANIFEST).unlink()
    assert ".denguefit is missing" in refusal()


def test_a_config_may_name_its_own_folder_from_the_first_month():
    Path("office").mkdir()
    settings = 'model = "../steady.toml"\nstages = ["fit"]\nout = "results"\nprevious = "results"\n'
    Path("office/run.toml").write_text(f'{settings}[data]\nfile = "cases.csv"\npopulation = 1e6\n')
    Path("office/cases.csv").write_text(tidy(COUNTS[:12]))
    assert "the record begins with this one" in command("run", "office/run.toml").stderr
    Path("office/cases.csv").write_text(tidy(COUNTS[:13]))
    assert denguefit.run("office/run.toml", "office/results")["changes"].summary()[0].startswith("Since the run")


def batch(months, regions, *more, out="out", code=0):
    rows = [
        tidy([count + 9 * len(name) for count in late(months)], heading="", prefix=f"{name},1000000,")
        for name in regions
    ]
    Path("cases.csv").write_text("region,population,month,cases" + "".join(rows))
    settings = ("--model", "steady.toml", "--draws", 20, "--starts", 1, "--jobs", 1, "--stages", "fit,forecast")
    result = command("batch", "cases.csv", *settings, "--out", out, *more)
    assert result.exit_code == code, result.stderr
    return result


@pytest.mark.parametrize("folders", [("out", "out", "out"), ("a", "b", "out")])
def test_each_region_of_a_batch_follows_its_own_folder_even_after_missing_a_month(folders):
    first, second, third = folders
    batch(12, ["North", "East"], out=first)
    assert (
        "records are kept for the next run: east"
        in batch(13, ["North", "Far West"], "--previous", first, out=second).stderr
    )
    regions = ["NORTH", "East", "Far West"]
    batch(14, regions, "--previous", second, out=third)
    origins = {
        name: table("scorecard", f"out/{name}")["origin"].unique().tolist() for name in ("north", "east", "far-west")
    }
    assert origins == {
        "north": ["2020-12", "2021-01", "2021-02"],
        "east": ["2020-12", "2021-02"],
        "far-west": ["2021-01", "2021-02"],
    }
    assert table("scorecard", "out/east")["observed"][0] == COUNTS[12] + 9 * len("East")
    before = contents(Path("out"))
    assert "3 were unchanged" in batch(14, regions, "--previous", second).stdout
    assert "would erase" in batch(15, regions, code=2).stderr
    assert contents(Path("out")) == before


def test_a_batch_is_refused_whole_only_if_no_region_can_follow():
    batch(13, ["North", "East"], out="a")
    assert "has none of these regions" in batch(14, ["Up", "Down"], "--previous", "a", code=2).stderr
    assert "later than these counts" in batch(12, ["North", "East"], "--previous", "a", code=2).stderr
    assert "a single run" in batch(14, ["North", "East"], "--previous", "a/east", code=2).stderr
    assert "none for the region 'Up'" in run(COUNTS[:14], "--previous", "a", region="Up", code=2).stderr
    Path("a/east", RECORD).write_text("{}")
    assert "edited or damaged" in batch(14, ["North", "East"], "--previous", "a", code=1).stderr
    assert Path("out/north/changes.csv").exists()
