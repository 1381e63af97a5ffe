"""Write the report's sections on control and on cost-effectiveness."""

from dataclasses import replace

import numpy as np
import pandas as pd

from denguefit.control.caveats import limits_key
from denguefit.control.economics.money import amount, money
from denguefit.control.optimize.programmes import reductions
from denguefit.control.sentences import Sentences, percent
from denguefit.control.strategies import Appraisal
from denguefit.control.timing import month_text, monthly_efforts
from denguefit.core.messages import number, term, translate
from denguefit.core.presentation.sections import ReportTable, Section, report_table
from denguefit.core.presentation.tables import Columns, shown_columns, to_latex

_REFERENCE = "Lenhart and Workman (2007), Optimal Control Applied to Biological Models, Chapman and Hall/CRC."
_MONEY = ("cost", "acer", "icer", "net_cost", "net_cost_per_daly")
_RATIOS = ("acer", "net_cost_per_daly")
_MOST_MONTHS = 24


def _with_intervals(*names: str) -> Columns:
    return ["strategy", *(column for name in names for column in (name, (f"{name}_lower", f"{name}_upper")))]


def plan_sections(appraisal: Appraisal, language: str) -> list[Section]:
    """Return the section on the schedules, and the one on their costs."""
    table, options = appraisal.strategies.table, appraisal.options
    say = Sentences(appraisal, language)
    methods = [(translate("methods.control", language), _REFERENCE)]
    if options.budget is not None:
        methods.append((translate("methods.budget", language), ""))
    if reductions(appraisal.model):
        methods.append((translate("control.strength_method", language), ""))

    has_iar = _has_iar(appraisal)
    ratios = ["iar", "acer", "icer"] if has_iar else ["acer", "icer"]
    costs: Columns = ["strategy", "objective", *_with_intervals("averted", "cost")[1:], *ratios, "status"]
    follow_up = ["cases_averted_with_follow_up"] if options.follow_up else []
    cases = _with_intervals("cases", "share_averted", *follow_up)
    grids = [
        _formatted_table(appraisal, table, cases, "cases_table", language),
        _formatted_table(appraisal, table, costs, "costs_table", language),
    ]
    about = [translate("control.about_ratios", language, what=say.what)]
    if has_iar:
        about.append(translate("control.about_iar", language))
    grids[-1] = replace(grids[-1], caption=" ".join([grids[-1].caption, *about]))
    if options.is_valued:
        net = _with_intervals(*(name for name in ("net_cost", "dalys_averted", "net_cost_per_daly") if name in table))
        grids.append(_formatted_table(appraisal, table[1:], net, "net_table", language))
    latex = {
        "strategies": to_latex(table.assign(currency=appraisal.currency), [*costs, "currency"], language, "control")
    }

    plan = [*say.budget(), *say.plan(), *say.postponed()]
    weighed = [translate("control.weights_basis", language)] if options.budget is None and appraisal.series else []
    schedule = [*_months(appraisal, say.most["strategy"], language), _full_efforts(appraisal, language)]
    value = [" ".join(say.best_value(how_surely=True)), *say.at_price(), *say.per_daly(), "", *say.basis()]
    figures = ["cost-effectiveness", "acceptability", "budget"]
    return [
        Section(
            "control",
            [*plan, "", *_limits(appraisal, language), *weighed],
            [*_evidence(appraisal, language), *schedule],
            methods,
        ),
        Section("economics", value, grids, figures=figures, latex=latex),
    ]


def _has_iar(appraisal: Appraisal) -> bool:
    """Return whether the infection averted ratio (IAR), averted over recovered, is worth showing.

    It says nothing about a plan if most of those who count as recovered had recovered before it began.
    """
    idle = next(iter(appraisal.strategies.solutions.values()))
    recovered = idle.integrals["recovered"]
    return bool(recovered[0] / idle.times[1] * idle.times[-1] < 0.5 * recovered.sum())


def _formatted_table(
    appraisal: Appraisal, table: pd.DataFrame, columns: Columns, caption: str, language: str
) -> ReportTable:
    """Return a table for the report, with shares as percentages and with money in full under its currency."""
    grid = report_table(table, columns, f"control.{caption}", language)
    columns = shown_columns(table, columns)
    headings = list(grid.headings)
    rows = [list(row) for row in grid.rows]
    for at, column in enumerate(columns):
        names = list(column) if isinstance(column, tuple) else [column]
        name = names[0].removesuffix("_lower")
        if name in (*_MONEY, "share_averted"):
            shown = amount if name in _MONEY else percent
            if appraisal.currency and name in _MONEY:
                headings[at] += f" ({appraisal.currency})"
            for row, values in zip(rows, table[names].to_numpy(), strict=True):
                if len(values) == 2 and np.isclose(*values):
                    row[at] = "–"
                elif not np.isnan(values).all():
                    lower, *upper = (shown(value, language) for value in values)
                    row[at] = translate("columns.between", language, lower=lower, upper=upper[0]) if upper else lower
    ratios = table[[name for name in _RATIOS if name in columns]]
    ends = table[[column[0] for column in columns if column[0] == "net_cost_per_daly_lower"]]
    has_negative = (ratios < 0).any(axis=None) or (ends < 0).any(axis=None)
    note = translate("control.negative_ratio", language) if has_negative else ""
    return replace(grid, headings=headings, rows=rows, note=note)


def _limits(appraisal: Appraisal, language: str) -> list[str]:
    """Return a paragraph for each control on the limits of the evidence for its effect and its cost."""
    stated = reductions(appraisal.model)
    paragraphs = []
    for control in appraisal.controls:
        limits = [stated[control.name].limits if control.name in stated else "", control.costing.limits]
        texts = [translate(key, language) if (key := limits_key(one)) else one for one in limits if one]
        name = control.name if (own := term(control.name, language)) == control.name else f"{own} ({control.name})"
        paragraphs += [f"{name}: {' '.join(texts)}", ""] if texts else []
    return paragraphs


def _evidence(appraisal: Appraisal, language: str) -> list[ReportTable]:
    """Return a table of each control's stated effect and cost with their sources, if any is stated."""
    stated = reductions(appraisal.model)
    rows = []

    def row(name: str, key: str, shown: list[str], source: str) -> list[str]:
        between = translate("columns.between", language, lower=shown[1], upper=shown[2]) if shown[1:] else "–"
        return [name, translate(f"control.{key}", language), shown[0], between, source or "–"]

    for control in appraisal.controls:
        if reduction := stated.get(control.name):
            ends = reduction.share.between if reduction.share.varies else []
            shown = [percent(share, language) for share in (reduction.value, *ends)]
            rows.append(row(control.name, "stated_effect", shown, reduction.source or control.source))
        if (costing := control.costing).per_person is not None:
            currency = costing.currency or appraisal.currency
            shown = [money(float(value), currency, language) for value in (costing.per_person, *costing.between)]
            rows.append(row(control.name, "stated_cost", shown, costing.source or control.source))
    keys = ("control.column_control", "control.column_stated", "columns.value", "columns.interval", "columns.source")
    headings = [translate(key, language) for key in keys]
    caption = translate("control.evidence_table", language)
    return [ReportTable(caption, headings, rows, [False, False, True, True, False])] if rows else []


def _months(appraisal: Appraisal, strategy: str, language: str) -> list[ReportTable]:
    """Return a table of a strategy's efforts by month, if the plan has dates and is short enough."""
    scenario = appraisal.scenario
    schedule = appraisal.strategies.schedules[strategy]
    shares = monthly_efforts(scenario, schedule)
    if not scenario.start_date or not shares.any() or shares.shape[1] > _MOST_MONTHS:
        return []
    acting = {name: own for name, own in zip(appraisal.model.controls, shares, strict=True) if own.any()}
    rows = [
        [month_text(scenario, month, language), *(percent(round(own[month], 2), language) for own in acting.values())]
        for month in range(shares.shape[1])
    ]
    caption = translate("control.months_table", language, strategy=strategy)
    return [ReportTable(caption, [translate("columns.month", language), *acting], rows, [False, *[True] * len(acting)])]


def _full_efforts(appraisal: Appraisal, language: str) -> ReportTable:
    """Return a table of how long each control is at full effort under each strategy."""
    model = appraisal.scenario.model
    rows = []
    for row in appraisal.strategies.table.to_dict("records")[1:]:
        days = [row[f"full_effort_{name}"] if name in row["strategy"].split("+") else np.nan for name in model.controls]
        numbers = [number(value, language) for value in (row["cases_averted"], *np.round(days, 6))]
        rows.append([row["strategy"], *numbers, translate(f"columns.{str(row['converged']).lower()}", language)])
    *first, last = (
        translate(key, language) for key in ("columns.strategy", "control.cases_averted", "columns.converged")
    )
    caption = translate("report.efforts_table", language, unit=translate(f"units.{model.time_unit}", language))
    return ReportTable(
        caption, [*first, *model.controls, last], rows, [False, *[True] * (len(model.controls) + 1), False]
    )
