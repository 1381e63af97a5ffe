"""The report's sections on control and on cost-effectiveness."""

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
_MOST_MONTHS = 24


def _with_intervals(*names: str) -> Columns:
    return ["strategy", *(column for name in names for column in (name, (f"{name}_lower", f"{name}_upper")))]


def plan_sections(found: Appraisal, language: str) -> list[Section]:
    table, options, say = found.strategies.table, found.options, Sentences(found, language)
    methods = [(translate("methods.control", language), _REFERENCE)]
    methods += [(translate("methods.budget", language), "")] * (options.budget is not None)
    methods += [(translate("control.strength_method", language), "")] * bool(reductions(found.model))

    has_iar = _has_iar(found)
    costs: Columns = [*_with_intervals("averted", "cost"), *["iar"] * has_iar, "acer", "icer", "status"]
    costs = ["strategy", "objective", *costs[1:]]
    cases = _with_intervals("cases", "share_averted", *["cases_averted_with_follow_up"] * bool(options.follow_up))
    grids = [_grid(found, table, cases, "cases_table", language), _grid(found, table, costs, "costs_table", language)]
    about = [
        translate("control.about_ratios", language, what=say.what),
        *[translate("control.about_iar", language)] * has_iar,
    ]
    grids[-1] = replace(grids[-1], caption=" ".join([grids[-1].caption, *about]))
    if options.is_valued:
        net = _with_intervals(*(name for name in ("net_cost", "dalys_averted", "net_cost_per_daly") if name in table))
        grids.append(_grid(found, table[1:], net, "net_table", language))
    latex = {"strategies": to_latex(table.assign(currency=found.currency), [*costs, "currency"], language, "control")}

    plan = [*say.budget(), *say.plan(), *say.postponed()]
    weighed = [translate("control.weights_basis", language)] * (options.budget is None and bool(found.series))
    schedule = [*_months(found, say.most["strategy"], language), _full_efforts(found, language)]
    value = [" ".join(say.best_value(how_surely=True)), *say.at_price(), *say.per_daly(), "", *say.basis()]
    figures = ["cost-effectiveness", "acceptability", "budget"]
    return [
        Section(
            "control",
            [*plan, "", *_limits(found, language), *weighed],
            [*_evidence(found, language), *schedule],
            methods,
        ),
        Section("economics", value, grids, figures=figures, latex=latex),
    ]


def _has_iar(found: Appraisal) -> bool:
    """It says nothing of a plan where most of those recovered had done so before it began."""
    idle = next(iter(found.strategies.solutions.values()))
    recovered = idle.integrals["recovered"]
    return bool(recovered[0] / idle.times[1] * idle.times[-1] < 0.5 * recovered.sum())


def _grid(found: Appraisal, table: pd.DataFrame, columns: Columns, caption: str, language: str) -> ReportTable:
    """With shares as percentages, and money in full under its currency."""
    grid, columns = report_table(table, columns, f"control.{caption}", language), shown_columns(table, columns)
    headings, rows = list(grid.headings), [list(row) for row in grid.rows]
    for at, column in enumerate(columns):
        names = list(column) if isinstance(column, tuple) else [column]
        name = names[0].removesuffix("_lower")
        if name in (*_MONEY, "share_averted"):
            shown = amount if name in _MONEY else percent
            headings[at] += f" ({found.currency})" * bool(found.currency and name in _MONEY)
            for row, values in zip(rows, table[names].to_numpy(), strict=True):
                if len(values) == 2 and np.isclose(*values):
                    row[at] = "–"
                elif not np.isnan(values).all():
                    lower, *upper = (shown(value, language) for value in values)
                    row[at] = translate("columns.between", language, lower=lower, upper=upper[0]) if upper else lower
    return replace(grid, headings=headings, rows=rows)


def _limits(found: Appraisal, language: str) -> list[str]:
    stated, paragraphs = reductions(found.model), []
    for control in found.controls:
        limits = [stated[control.name].limits if control.name in stated else "", control.costing.limits]
        texts = [translate(key, language) if (key := limits_key(one)) else one for one in limits if one]
        name = control.name if (own := term(control.name, language)) == control.name else f"{own} ({control.name})"
        paragraphs += [f"{name}: {' '.join(texts)}", ""] if texts else []
    return paragraphs


def _evidence(found: Appraisal, language: str) -> list[ReportTable]:
    """What was stated of each control, and on whose word."""
    stated, rows = reductions(found.model), []

    def row(name: str, key: str, shown: list[str], source: str) -> list[str]:
        between = translate("columns.between", language, lower=shown[1], upper=shown[2]) if shown[1:] else "–"
        return [name, translate(f"control.{key}", language), shown[0], between, source or "–"]

    for control in found.controls:
        if reduction := stated.get(control.name):
            shown = [
                percent(share, language)
                for share in (reduction.value, *reduction.share.between * reduction.share.varies)
            ]
            rows.append(row(control.name, "stated_effect", shown, reduction.source or control.source))
        if (costing := control.costing).per_person is not None:
            currency = costing.currency or found.currency
            shown = [money(float(value), currency, language) for value in (costing.per_person, *costing.between)]
            rows.append(row(control.name, "stated_cost", shown, costing.source or control.source))
    keys = ("control.column_control", "control.column_stated", "columns.value", "columns.interval", "columns.source")
    headings, caption = [translate(key, language) for key in keys], translate("control.evidence_table", language)
    return [ReportTable(caption, headings, rows, [False, False, True, True, False])] if rows else []


def _months(found: Appraisal, strategy: str, language: str) -> list[ReportTable]:
    scenario, schedule = found.scenario, found.strategies.schedules[strategy]
    shares = monthly_efforts(scenario, schedule)
    if not scenario.start_date or not shares.any() or shares.shape[1] > _MOST_MONTHS:
        return []
    acting = {name: own for name, own in zip(found.model.controls, shares, strict=True) if own.any()}
    rows = [
        [month_text(scenario, month, language), *(percent(round(own[month], 2), language) for own in acting.values())]
        for month in range(shares.shape[1])
    ]
    caption = translate("control.months_table", language, strategy=strategy)
    return [ReportTable(caption, [translate("columns.month", language), *acting], rows, [False, *[True] * len(acting)])]


def _full_efforts(found: Appraisal, language: str) -> ReportTable:
    model, rows = found.scenario.model, []
    for row in found.strategies.table.to_dict("records")[1:]:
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
