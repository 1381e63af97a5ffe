"""The methods paragraph, its references, and what is needed to run the same again."""

import json
import platform
from importlib.metadata import version

from denguefit.estimation.fit import Fit
from denguefit.messages import translate
from denguefit.report.findings import Findings

_LIBRARIES = ("denguefit", "numpy", "scipy", "pandas", "lmfit", "SALib", "emcee", "numba", "sympy", "matplotlib")
_REFERENCES = {
    "solver": "Dormand and Prince (1980), Journal of Computational and Applied Mathematics 6:19–26.",
    "r0": "van den Driessche and Watmough (2002), Mathematical Biosciences 180:29–48.",
    "drift": "MacKay (1992), Neural Computation 4:415–447.",
    "bootstrap": "Bardsley, Solonen, Haario and Laine (2014), SIAM Journal on Scientific Computing 36:A1895–A1910.",
    "profile": "Raue and others (2009), Bioinformatics 25:1923–1929.",
    "mcmc": "Foreman-Mackey, Hogg, Lang and Goodman (2013), "
    "Publications of the Astronomical Society of the Pacific 125:306–312.",
    "sensitivity": "Marino, Hogue, Ray and Kirschner (2008), Journal of Theoretical Biology 254:178–196; "
    "Herman and Usher (2017), Journal of Open Source Software 2(9):97.",
    "control": "Lenhart and Workman (2007), Optimal Control Applied to Biological Models, Chapman and Hall/CRC.",
    "backtest": "Bracher, Ray, Gneiting and Reich (2021), PLoS Computational Biology 17:e1008618.",
}


def methods(findings: Findings) -> tuple[str, list[str]]:
    language, model, fit = findings.language, findings.model, findings.results.get("fit")
    keys, facts = ["model", "solver", "r0"], dict[str, object](title=model.title)
    if isinstance(fit, Fit):
        record = fit._record
        options, method = record.settings.fit, record.settings.uncertainty.method
        facts |= {"starts": options.starts, "draws": len(record.draws.r0)}
        facts["noise"] = translate(f"methods.{options.noise_name.replace('-', '_')}", language)
        facts["target"] = translate(f"methods.{options.target}", language)
        applies = {
            "fit": True,
            "season": any(entry.seasonal for entry in model.parameters.values()),
            "drift": bool(record.noise.drift_sizes),
            method: method != "none",
            "assumptions": record.r0_interval != record.r0_noise_interval,
        }
        keys += [key for key, holds in applies.items() if holds]
    keys += [stage for stage in ("sensitivity", "control", "forecast", "backtest") if stage in findings.results]
    if "control" in keys and findings.settings["control"]["budget"] is not None:
        keys.insert(keys.index("control") + 1, "budget")
    sources = {**_REFERENCES, "model": model.reference}
    references, sentences = [], []
    for key in keys:
        sentence = translate(f"methods.{key}", language, **facts)
        if sources.get(key):
            references.append(sources[key])
            sentence = f"{sentence.removesuffix('.')} [{len(references)}]."
        sentences.append(sentence)
    return " ".join(sentences), references


def provenance(findings: Findings) -> list[tuple[str, str]]:
    versions = ", ".join([*(f"{name} {version(name)}" for name in _LIBRARIES), f"Python {platform.python_version()}"])
    series, language = findings.series, findings.language
    rows = [(translate("report.input", language), f"{series.source}; SHA-256 {series.checksum}")] if series else []
    rows += [
        (translate("report.seed", language), str(findings.settings["seed"])),
        (translate("report.versions", language), versions),
    ]
    for name, table in findings.settings.items():
        if isinstance(table, dict):
            given = [
                f"{key} = {json.dumps(value, ensure_ascii=False)}"
                for key, value in table.items()
                if value not in (None, [], {})
            ]
            rows += [(f"[{name}]", "; ".join(given))] if given else []
    return rows
