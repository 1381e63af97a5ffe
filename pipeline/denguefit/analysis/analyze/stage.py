"""The declaration of `analyze`."""

from denguefit.core.flags import Flag, listed
from denguefit.core.stage import Stage

_CONTOUR = "Draw R0 over two parameters. Repeatable."
ANALYZE = Stage(
    "analyze",
    "Find R0, equilibria, bifurcations and controllability.",
    "model.toml --over PARAMETER",
    {"analyze": "analysis.options:AnalysisOptions"},
    "analysis.analyze.analysis:analyze",
    ("scenario",),
    "analysis.analyze.analysis:sections",
    (
        Flag("--over", "analyze.over", "PARAMETER", "The parameter of the bifurcation diagram."),
        Flag("--contour", "analyze.contours", "A,B", _CONTOUR, list[str], lambda texts: [*map(listed, texts)]),
    ),
    is_detail=True,
)
