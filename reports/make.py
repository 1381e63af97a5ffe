"""Write reports/papers.md: `python reports/make.py`. Every figure under "Ours" is worked out afresh."""

from pathlib import Path

import denguefit

FOLDER = Path(__file__).parent
CONFIGS = FOLDER.parent / "configs"
Row = tuple[str, str, str, str]  # the quantity, the paper's value, ours, and the reason for any difference


def _plan(config: Path) -> dict[str, dict[str, float]]:
    return denguefit.optimize_controls(config, compare={}).to_frame().set_index("strategy").to_dict("index")


def _reported(config: Path, until: float, **values: float) -> float:
    return denguefit.simulate(config, until=until, values=values, sweeps={}).to_frame()["reported"].iloc[-1]


def hospitalization(config: Path) -> list[Row]:
    analysis, plan = denguefit.analyze(config), _plan(config)
    prcc = denguefit.rank_parameters(config).to_frame().set_index("parameter")["prcc"].round(2) + 0.0
    backward = denguefit.analyze(CONFIGS / "khan-fatmawati-2021-backward.toml").critical_r0
    both = plan["prevention+insecticide"]
    unstated = "Its ranges are not stated; ours are ±20%."
    return [
        ("R0", "1.1138", f"{analysis.r0:.4f}", ""),
        ("Endemic states", "1", str(len(analysis.equilibria) - 1), ""),
        (
            "Cases in a year",
            "9,452",
            f"{_reported(config, 365):,.0f}",
            f"Its rates seem to be per month: 12 time units give {_reported(config, 12):,.0f}.",
        ),
        ("PRCC of beta, mu_v", "0.74, −0.79", f"{prcc['beta']:.2f}, {prcc['mu_v']:.2f}", unstated),
        (
            "PRCC of gamma_h, gamma_v, mu_h",
            "0.30, 0.32, 0.18",
            ", ".join(f"{prcc[name]:.2f}" for name in ("gamma_h", "gamma_v", "mu_h")),
            "Unexplained: R0 hardly depends on the first two.",
        ),
        (
            "Critical R0",
            "below 1",
            f"{analysis.critical_r0:.3f}".replace("nan", "none"),
            f"It needs most cases to die: delta = 0.5 gives {backward:.3f}.",
        ),
        ("Days at full prevention", "100", f"{plan['prevention']['full_effort_prevention']:.0f}", ""),
        (
            "Days at full insecticide",
            "72",
            f"{plan['insecticide']['full_effort_insecticide']:.0f}",
            "Perhaps its grid, or its misprinted adjoints.",
        ),
        (
            "Days at full effort, both",
            "37, 69",
            f"{both['full_effort_prevention']:.0f}, {both['full_effort_insecticide']:.0f}",
            "Likewise.",
        ),
    ]


def vaccination(config: Path) -> list[Row]:
    analysis, plan = denguefit.analyze(config), _plan(config)
    swapped = denguefit.analyze(config, values={"q1": 0.084, "q2": 0.0154}).r0
    days = plan["prevention+insecticide+vaccination"]["full_effort_prevention"]
    return [
        ("Controllability rank", "8", str(analysis.controllability_rank), ""),
        ("R0", "–", f"{analysis.r0:.4f}", f"Its table swaps q1 and q2, which would give {swapped:.4f}."),
        ("Days at full prevention", "10", f"{days:.0f}", "It gives no weights, so ours differ."),
        (
            "Cases that insecticide averts",
            "–",
            f"{plan['insecticide']['cases_averted']:,.0f}",
            "Few, since its objective counts the susceptible as burden.",
        ),
    ]


def logistic(config: Path) -> list[Row]:
    plan, printed = _plan(config), {"r": 46796.7428}
    index = denguefit.rank_parameters(config, values=printed, samples=100, sobol_samples=0).to_frame()
    index = index.set_index("parameter")["index"]
    r0 = f"{denguefit.analyze(config).r0:.4f}"
    rows = [
        (
            "R0",
            "–",
            r0,
            f"Its r is a number of births, not a rate. That r gives "
            f"{denguefit.analyze(config, values=printed).r0:.4f}.",
        ),
        ("Indices of eta_h, mu_h, at its r", "−0.47208, −0.027925", f"{index['eta_h']:.5f}, {index['mu_h']:.6f}", ""),
        ("Index of r, at its r", "−1.266e-8", f"{index['r']:.3e}", "Unexplained."),
    ]
    papers = {
        "fumigation": "31,124; 3.146e+09; 1.29",
        "prevention": "43,947; 1.962e+09; 2.26",
        "fumigation+prevention": "43,945; 5.081e+09; 2.26",
    }
    for name, paper in papers.items():
        ours = "{averted:,.0f}; {cost:.3e}; {iar:.2f}".format(**plan[name])
        rows.append(
            (f"Averted; cost; IAR: {name}", paper, ours, "The 4% gap is unexplained. Its first count is not printed.")
        )
    frontier = [name for name, row in plan.items() if row["status"] == "frontier" and name != "none"]
    return [*rows, ("Not dominated", "prevention", ", ".join(frontier), "")]


def without_values(config: Path, reason: str) -> list[Row]:
    plan = _plan(config)
    objectives = f"{plan['none']['objective']:,.1f}; {[*plan.values()][-1]['objective']:,.1f}"
    return [("R0", "–", f"{denguefit.analyze(config).r0:.4f}", ""), ("J: no control; all", "–", objectives, reason)]


def page() -> str:
    papers = {
        "khan-fatmawati-2021": hospitalization,
        "ilmayasinta-2023": vaccination,
        "kurniawati-2025": logistic,
        "haafidhoh-2022": lambda config: without_values(config, "It prints no values, so all are ours."),
        "ilmayasinta-direct-contact": lambda config: without_values(
            config, "It gives no start or weights, so they are ours."
        ),
    }
    lines = [
        "# The five papers, and what reproduces",
        "",
        "Written by `python reports/make.py`. `denguefit run` on a paper's config gives its tables and figures.",
        "A dash stands where there is no published figure to compare with.",
    ]
    for name, rows in papers.items():
        config = CONFIGS / f"{name}.toml"
        reference = denguefit.analyze(config).model.reference
        lines += ["", f"## [{name}](../configs/{config.name})", "", f"{reference}.", ""]
        lines += ["| Quantity | Paper | Ours | Why they differ |", "|---|---|---|---|"]
        lines += [
            f"| "
            f"{' | '.join((*row[:2], row[2].replace(' -', ' −').replace('-', '−', row[2].startswith('-')), row[3]))} |"
            for row in rows(config)
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (FOLDER / "papers.md").write_text(page(), encoding="utf-8", newline="\n")
