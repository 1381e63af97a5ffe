"""The methods paragraph, its references, and what is needed to run the same again."""

import json
import platform
from importlib.metadata import version

from denguefit import __version__
from denguefit.core.messages import translate
from denguefit.workflow.report.findings import Findings

_LIBRARIES = ("numpy", "scipy", "pandas", "lmfit", "SALib", "numba", "sympy", "matplotlib")
_REFERENCES = {
    "solver": "Dormand and Prince (1980), Journal of Computational and Applied Mathematics 6:19–26.",
    "r0": "van den Driessche and Watmough (2002), Mathematical Biosciences 180:29–48.",
}


def methods(findings: Findings, of_stages: list[tuple[str, str]]) -> tuple[str, list[str]]:
    """Return the paragraph on methods, and the references that it cites by number.

    `of_stages` are the stages' own sentences, each with its reference or "".
    """
    general = []
    if model := findings.model:
        for key, source in {"model": model.reference, **_REFERENCES}.items():
            general.append((translate(f"methods.{key}", findings.language, title=model.title), source))
    references, sentences = [], []
    for sentence, reference in [*general, *of_stages]:
        if reference:
            references.append(reference)
            sentence = f"{sentence.removesuffix('.')} [{len(references)}]."
        sentences.append(sentence)
    return " ".join(sentences), references


def provenance(findings: Findings) -> list[tuple[str, str]]:
    """Return the input's checksum, the seed, the versions and the settings, each as a label and its text."""
    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    versions = ", ".join([f"denguefit {__version__}", *libraries, f"Python {platform.python_version()}"])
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
            if given:
                rows.append((f"[{name}]", "; ".join(given)))
    return rows
