"""Small models with known answers, and ways to run the command line."""

import subprocess
import sys
import tomllib

import numpy as np
from typer.testing import CliRunner

from denguefit import CaseSeries
from denguefit.interfaces.cli.app import app
from denguefit.model import Description, build_model
from denguefit.solver import Scenario
from denguefit.solver.integrator import Integrator

SIR = """
population = 100000
bifurcation = "beta"
infected = ["I"]
reported = "new_cases"
flows = [
  { from = "S", to = "I", rate = "new_cases", infection = true },
  { from = "I", to = "R", rate = "gamma * I" },
  { from = "S", to = "R", rate = "vaccination * S" },
]
[states]
S = "population - I"
I = "first_share * population"
R = 0
[definitions]
new_cases = "beta * S * I / (S + I + R)"
[parameters]
beta = { value = 0.5, bounds = [0.05, 3], fit = true }
gamma = 0.25
first_share = { value = 1e-4, bounds = [1e-7, 0.1], fit = true }
[controls]
vaccination = { max = 0.01, weight = 1e6, cost = "vaccination * S" }
[objective]
burden = "I"
horizon = 100
recovered = "R"
"""
# Cases arrive at the rate a·b a month, so a fit is the estimate of a mean.
STEADY = """
time_unit = "month"
reported = "a * b"
flows = [{ to = "X", rate = "a * b" }]
[states]
X = 0
[parameters]
a = { value = 50, bounds = [0, 1e7], fit = true }
b = 1
"""
# Each problem that a reader would see: an element wider than the page, or one that lies on the one before it.
PROBLEMS = """
document.querySelectorAll("details").forEach(one => one.open = true);
const page = document.documentElement, found = page.scrollWidth > page.clientWidth ? ["the page scrolls sideways"] : [];
for (const element of document.querySelectorAll("body *:not(math *):not(svg *):not(script)")) {
  const box = element.getBoundingClientRect(), before = element.previousElementSibling?.getBoundingClientRect();
  if (box.right > page.clientWidth + 1 && !element.closest(".wide, .equation"))
    found.push("clipped: " + element.outerHTML.slice(0, 80));
  if (element.matches("td, th, li, p") && element.scrollWidth > element.clientWidth + 1)
    found.push("spills: " + element.textContent);
  if (before && box.top < before.bottom - 1 && box.left < before.right - 1)
    found.push("overlaps: " + element.outerHTML.slice(0, 80));
  if (element.tagName === "IMG" && !element.naturalWidth) found.push("a figure did not load");
}
return found.concat(performance.getEntriesByType("resource").map(entry => "fetched: " + entry.name));
"""
WAVE = [31, 48, 72, 55, 40, 22, 15, 9, 12, 18, 14, 26]


def model_of(text, population=None, **changes):
    description = Description("toy").changed(tomllib.loads(text), "toy.toml").changed(changes, "the test")
    return build_model(description, {"population": population})


def monthly_means(model, months, start="2020-01"):
    return Integrator(Scenario(model), model.month_edges(start, months), tolerance=1e-11).solve().cases


def series_of(counts, population=1e6, start="2020-01"):
    return CaseSeries(start, np.array(counts, dtype=float), population=population)


def tidy(counts, start=2020, heading="month,cases", prefix=""):
    rows = [f"{prefix}{start + at // 12}-{at % 12 + 1:02d},{count}" for at, count in enumerate(counts)]
    return "\n".join([heading, *rows]) + "\n"


def keys(result):
    return {notice.key for notice in result.notices}


def command(*arguments):
    """In this process. An exception that the command lets through fails the test."""
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)


def process(*arguments, **options):
    line = [sys.executable, "-m", "denguefit", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, encoding="utf-8", errors="replace", timeout=400, **options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
