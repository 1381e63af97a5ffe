"""Two problems from the PEtab benchmark collection: `python benchmarks/petab.py CHECKOUT`.

CHECKOUT is a copy of https://github.com/Benchmarking-Initiative/Benchmark-Models-PEtab, which gives the measurements,
the bounds, the constants and the nominal values. The nominal values are the published optimum. SciPy computes their
likelihood, and denguefit must reach it from the geometric middle of the bounds and its other default starts.

The equations are those of two papers, and are written out here once for denguefit and once for SciPy.

- Rahman, Vaidya and Zou (2016), Journal of Theoretical Biology 389:159–170, on HIV in South Africa.
- Bertozzi, Franco, Mohler, Short and Sledge (2020), PNAS 117:16732–16738, on COVID-19 in California and New York.

PEtab measures at time 0, whereas denguefit takes a level at the end of a period. So each unit of a problem's time is
one day here, and the models stand still through a first day, whose end is the problem's time 0.
"""

import json
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import scipy.integrate
import scipy.stats

import denguefit

Values = Mapping[str, float]
TOLERANCE = 1e-4  # This much log likelihood is allowed for the error of the two solvers.

RAHMAN = """
time_unit = "day"
infected = ["I1", "I2", "I3", "T1", "T2", "T3"]
flows = [
  { to = "S", rate = "running * recruitment_rate" },
  { from = "S", to = "I1", rate = "running * force * S", infection = true },
  { from = "I1", to = "I2", rate = "running * infected_normal_worsen_rate * I1" },
  { from = "I2", to = "I3", rate = "running * infected_moderate_worsen_rate * I2" },
  { from = "I3", to = "T3", rate = "running * infected_weak_treatment_rate * I3" },
  { from = "T3", to = "T2", rate = "running * treated_weak_improve_rate * T3" },
  { from = "T2", to = "T1", rate = "running * treated_moderate_improve_rate * T2" },
  { from = "S", rate = "running * susceptible_death_rate * S" },
  { from = "I1", rate = "running * infected_normal_death_rate * I1" },
  { from = "I2", rate = "running * infected_moderate_death_rate * I2" },
  { from = "I3", rate = "running * infected_weak_death_rate * I3" },
  { from = "T1", rate = "running * treated_normal_death_rate * T1" },
  { from = "T2", rate = "running * treated_moderate_death_rate * T2" },
  { from = "T3", rate = "running * treated_weak_death_rate * T3" },
]

[states]
S = "susceptible"
I1 = "infected_normal"
I2 = "infected_moderate"
I3 = "infected_weak"
T1 = 0
T2 = 0
T3 = 0

[definitions]
running = "step(t - 1)"
treated = "T1 + T2 + T3"
positive = "I1 + I2 + I3 + treated"
others = "infected_normal_transmission_rate_relative * I1 + infected_weak_transmission_rate_relative * I3"
contacts = "infected_moderate_transmission_rate * (I2 + others + 0.04 * treated)"
force = "contacts / (S + positive) * exp(-behavioural_change_rate * positive)"
"""
BERTOZZI = """
time_unit = "day"
infected = ["I_CA", "I_NY"]
flows = [
  { from = "S_CA", to = "I_CA", rate = "running * R0_CA * gamma_CA * S_CA * I_CA / N_CA", infection = true },
  { from = "S_NY", to = "I_NY", rate = "running * R0_NY * gamma_NY * S_NY * I_NY / N_NY", infection = true },
  { from = "I_CA", rate = "running * gamma_CA * I_CA" },
  { from = "I_NY", rate = "running * gamma_NY * I_NY" },
]
states = { S_CA = "N_CA - I0_CA", I_CA = "I0_CA", S_NY = "N_NY - I0_NY", I_NY = "I0_NY" }
definitions = { running = "step(t - 1)" }
"""


def solved(rates: Callable[[np.ndarray], list[float]], start: list[float], times: np.ndarray) -> np.ndarray:
    """Return the states at these times, as states × times."""
    settings = {"method": "DOP853", "t_eval": times, "rtol": 1e-12, "atol": 1e-9}
    return scipy.integrate.solve_ivp(lambda _, x: rates(x), (0, times[-1]), start, **settings).y


def rahman(values: Values, times: np.ndarray) -> dict[str, np.ndarray]:
    """Return the prevalence in percent, by SciPy."""
    stages = ("normal", "moderate", "weak")
    groups = ["susceptible", *(f"{kind}_{stage}" for kind in ("infected", "treated") for stage in stages)]
    deaths = np.array([values[f"{group}_death_rate"] for group in groups])
    early, late = (values[f"infected_{stage}_transmission_rate_relative"] for stage in ("normal", "weak"))
    transmission = values["infected_moderate_transmission_rate"] * np.array([0, early, 1, late, 0.04, 0.04, 0.04])

    def rates(x: np.ndarray) -> list[float]:
        infections = transmission @ x / x.sum() * np.exp(-values["behavioural_change_rate"] * x[1:].sum()) * x[0]
        to_moderate = values["infected_normal_worsen_rate"] * x[1]
        to_weak = values["infected_moderate_worsen_rate"] * x[2]
        to_treatment = values["infected_weak_treatment_rate"] * x[3]
        from_moderate = values["treated_moderate_improve_rate"] * x[5]
        from_weak = values["treated_weak_improve_rate"] * x[6]
        gains = [values["recruitment_rate"], infections, to_moderate, to_weak, from_moderate, from_weak, to_treatment]
        losses = [infections, to_moderate, to_weak, to_treatment, 0, from_moderate, from_weak]
        return list(np.subtract(gains, losses) - deaths * x)

    path = solved(rates, [values[group] for group in groups], times)
    return {"observable_prevalence": 100 * (1 - path[0] / path.sum(axis=0))}


def bertozzi(values: Values, times: np.ndarray) -> dict[str, np.ndarray]:
    """Return the number infected in each state, by SciPy."""

    def infected(place: str) -> np.ndarray:
        r0, gamma, first, people = (values[f"{name}_{place}"] for name in ("R0", "gamma", "I0", "N"))

        def rates(x: np.ndarray) -> list[float]:
            infections = r0 * gamma * x[0] * x[1] / people
            return [-infections, infections - gamma * x[1]]

        return solved(rates, [people - first, first], times)[1]

    return {f"y_I_{place}": infected(place) for place in ("CA", "NY")}


@dataclass(frozen=True)
class Problem:
    """One problem. `levels` and `deviations` give each observable's formula and its published standard deviation."""

    name: str
    equations: str
    simulate: Callable[[Values, np.ndarray], dict[str, np.ndarray]]
    measurements: pd.DataFrame
    parameters: pd.DataFrame
    constants: Values
    levels: Mapping[str, str]
    deviations: Values

    def log_likelihood(self, values: Values, deviations: Values | None) -> float:
        """Return SciPy's log likelihood with every constant. Without `deviations`, each takes its likeliest value."""
        means = self.simulate({**self.constants, **values}, self.measurements.index.to_numpy(float))
        total = 0.0
        for name, mean in means.items():
            errors = self.measurements[name].to_numpy() - mean
            deviation = deviations[name] if deviations else np.sqrt(np.mean(errors**2))
            total += scipy.stats.norm.logpdf(errors, scale=deviation).sum()
        return total

    def model_text(self, deviations: Values | None) -> str:
        """Return the model file. Its fitted parameters start in the geometric middle of their bounds."""
        lines = [self.equations, "[observations]"]
        for name, level in self.levels.items():
            dispersion = f", dispersion = {deviations[name]}" if deviations else ""
            lines.append(f'{name} = {{ level = "{level}", noise = "normal"{dispersion} }}')
        lines.append("[parameters]")
        names = re.findall(r"\w+", self.equations)
        lines += [f"{name} = {value}" for name, value in self.constants.items() if name in names]
        for name, lower, upper in self.parameters[["lowerBound", "upperBound"]].itertuples():
            lines.append(f"{name} = {{ value = {np.sqrt(lower * upper)}, bounds = [{lower}, {upper}], fit = true }}")
        return "\n".join(lines)

    def fit(self, deviations: Values | None, folder: Path) -> dict:
        """Fit the problem with denguefit, and return the content of its fit.json."""
        table = self.measurements.copy()
        table.index = pd.Index(pd.Timestamp("2000-01-01") + pd.to_timedelta(table.index, unit="D"), name="date")
        table.to_csv(folder / "data.csv")
        (folder / "model.toml").write_text(self.model_text(deviations))
        fit = denguefit.fit(folder / "data.csv", folder / "model.toml", period="day", method="none")
        denguefit.save_fit(fit, folder / "fit.json")
        return json.loads((folder / "fit.json").read_text())


def table_in(folder: Path, start: str) -> pd.DataFrame:
    return pd.read_csv(next(folder.glob(f"{start}*.tsv")), sep="\t")


def measurements_in(folder: Path) -> pd.DataFrame:
    return table_in(folder, "measurement").pivot_table("measurement", "time", "observableId")


def read_rahman(folder: Path) -> Problem:
    parameters = table_in(folder, "parameters").set_index("parameterId")
    constants = {
        element.attrib["id"]: float(value)
        for element in ElementTree.parse(next(folder.glob("*.xml"))).iter()
        if (value := element.get("value") or element.get("initialAmount"))
        and element.attrib["id"] not in parameters.index
    }
    levels = {"observable_prevalence": "100 * positive / (S + positive)"}
    deviations = {"observable_prevalence": float(table_in(folder, "measurement").noiseParameters.unique().item())}
    return Problem(folder.name, RAHMAN, rahman, measurements_in(folder), parameters, constants, levels, deviations)


def read_bertozzi(folder: Path) -> Problem:
    parameters = table_in(folder, "parameters").set_index("parameterId")
    people = table_in(folder, "condition").set_index("conditionId").N_
    places = ("CA", "NY")
    constants = {f"N_{place}": float(people[f"u_{place}"]) for place in places}
    levels = {f"y_I_{place}": f"I_{place}" for place in places}
    deviations = {f"y_I_{place}": parameters.nominalValue[f"sd_I_{place}"] for place in places}
    parameters = parameters.drop([f"sd_I_{place}" for place in places])
    return Problem(folder.name, BERTOZZI, bertozzi, measurements_in(folder), parameters, constants, levels, deviations)


def compare(problem: Problem, estimates_noise: bool, folder: Path) -> bool:
    """Print the log likelihoods of one fit, and return whether it is as good as the published optimum.

    denguefit estimates a standard deviation by marginal likelihood, which makes it larger than the likeliest one. So a
    fit that estimates them is judged by its parameters, with the likeliest deviations, as the published optimum has.
    """
    deviations = None if estimates_noise else problem.deviations
    record = problem.fit(deviations, folder)
    values = {name: record["values"][name] for name in problem.parameters.index}
    used = {one["observable"]: one["noise_size"] for one in record["observations"]}
    published = problem.log_likelihood(problem.parameters.nominalValue.to_dict(), problem.deviations)
    checked = problem.log_likelihood(values, used)
    reached = problem.log_likelihood(values, deviations)
    is_good = reached >= published - TOLERANCE and abs(record["log_likelihood"] - checked) <= TOLERANCE
    print(
        f"{problem.name}, with {'estimated' if estimates_noise else 'the published'} standard deviations "
        f"({', '.join(f'{size:.4g}' for size in used.values())}): {'reached' if is_good else 'NOT REACHED'}\n"
        f"  {published:.5f} at the published optimum, by SciPy\n"
        f"  {reached:.5f} at denguefit's estimates, by SciPy, like for like\n"
        f"  {record['log_likelihood']:.5f} in fit.json, where SciPy has {checked:.5f} with the same deviations\n"
        f"  converged: {record['converged']}; starts that agreed: {record['starts_agreed']}",
        flush=True,
    )
    return is_good


def main() -> None:
    collection = Path(*sys.argv[1:2], "Benchmark-Models")
    folders = collection / "Rahman_MBS2016", collection / "Bertozzi_PNAS2020"
    if not all(folder.is_dir() for folder in folders):
        sys.exit("Skipped: this needs the path of a checkout of Benchmark-Models-PEtab, which is not shipped.")
    hiv, covid = read_rahman(folders[0]), read_bertozzi(folders[1])
    with tempfile.TemporaryDirectory() as scratch:
        results = [compare(*run, Path(scratch)) for run in ((hiv, False), (covid, False), (covid, True))]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
