"""The declaration of the stage `analyze`."""

from denguefit.core.stage import Stage

ANALYZE = Stage(
    name="analyze",
    about="Find R0, equilibria, bifurcations and controllability.",
    example="model.toml --over PARAMETER",
    tables={"analyze": "analysis.options:AnalysisOptions"},
    function="analysis.analyze.analysis:analyze",
    needs=("scenario",),
    report="analysis.analyze.analysis:sections",
    is_detail=True,
)
