"""The result that tells what changed since the previous run, with its sentences and its sections of the report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from denguefit.control.economics.money import money
from denguefit.control.sentences import percent
from denguefit.core.messages import Notice, number, translate
from denguefit.core.presentation.results import Result
from denguefit.core.presentation.sections import ReportTable, Section
from denguefit.workflow.memory.changes import Difference, Interval
from denguefit.workflow.memory.matching import are_unlike
from denguefit.workflow.memory.record import PlanOutline, Span
from denguefit.workflow.memory.scorecard import SCORECARD_COLUMNS, scorecard, scores, vintages_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_FOR_A_VERDICT = 12
_UNLIKELY = 0.01  # Misses are blamed on the intervals if sound ones would miss as often with less than this chance.
_MOST_ROWS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Changes(Result):
    """What changed since the previous run, and how the forecasts that were issued have fared."""

    _difference: Difference
    _card: pd.DataFrame
    notices: tuple[Notice, ...]
    converged: bool = True

    def summary(self, language: str = "en") -> list[str]:
        return _Sentences(self._difference, self._card, language).summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "changes": self._difference.table(),
            "scorecard": self._card[SCORECARD_COLUMNS].copy(),
            "vintages": vintages_table(self._difference.record.all_vintages),
        }

    def figures(self, language: str = "en") -> dict[str, Figure]:
        return {}


def changes_of(difference: Difference) -> Changes:
    """Return the result for the difference between two runs, with the warnings that it calls for."""
    before, now, card = difference.before, difference.now, scorecard(difference.record)
    notices = []
    if are_unlike(before.vintage, now.vintage, difference.record.period):
        notices.append(Notice("memory.counts_unlike"))
    if before.model and now.model and before.model != now.model:
        notices.append(Notice("memory.other_model", {"before": before.model, "now": now.model}, warning=False))
    if (verdict := _verdict(card, difference.record.period)) and verdict.warning:
        notices.append(verdict)
    return Changes(difference, card, tuple(notices))


def _verdict(card: pd.DataFrame, period: str) -> Notice | None:
    """Judge the intervals for the next period alone, since those further ahead share their errors with them."""
    held = card["held"][card["observed"].notna() & (card["horizon"] == 1)]
    count, misses = len(held), int((~held).sum())
    if not count:
        return None
    facts = {"count": count, "held": count - misses, "period": period}
    if count < _FEWEST_FOR_A_VERDICT:
        return Notice("memory.too_few", {**facts, "needed": _FEWEST_FOR_A_VERDICT}, warning=False)
    from scipy.special import bdtrc

    is_unlikely = bool(misses and bdtrc(misses - 1, count, 0.05) < _UNLIKELY)
    return Notice("memory.too_narrow" if is_unlikely else "memory.as_promised", facts, warning=is_unlikely)


def _most_averting(plan: PlanOutline | None) -> str:
    """Return the strategy that averts the most cases, or the cheapest of several, or "" if none averts any."""
    strategies = plan.strategies if plan else {}
    ranks = {
        name: (one.cases_averted, -(one.cost or 0)) for name, one in strategies.items() if (one.cases_averted or 0) > 0
    }
    return max(ranks, key=lambda name: ranks[name], default="")


@dataclass(frozen=True, eq=False)
class _Sentences:
    """The sentences and tables about one difference, in one language. A clause is "" if there is nothing to say."""

    difference: Difference
    card: pd.DataFrame
    language: str

    def say(self, key: str, **facts: Any) -> str:
        return translate(f"memory.{key}", self.language, period=self.difference.record.period, **facts)

    def name(self, span: Span) -> str:
        return self.difference.record.in_words(span, self.language)

    def share(self, share: float | None) -> str:
        return percent(math.nan if share is None else share, self.language)

    def cases(self, count: float | None) -> str:
        return number(math.nan if count is None else round(count, 0), self.language)

    def summary(self) -> list[str]:
        last = self.name(self.difference.before.vintage.spans[-1])
        past = "; ".join(filter(None, [self.revised(), self.filled(), self.effective_r()]))
        ahead = "; ".join(filter(None, [self.came(), self.forecast(), self.plan()]))
        sentences = [self.say("since", last=last, clauses=past)]
        return [*sentences, f"{ahead[0].upper()}{ahead[1:]}."] if ahead else sentences

    def revised(self) -> str:
        revisions = self.difference.revisions
        known = {span: one for span, one in revisions.items() if not math.isnan(one.before + one.now)}
        if not revisions:
            return self.say("revised_none" if self.difference.shares_periods else "nothing_shared")
        if not known:
            return ""
        before, now = map(sum, zip(*known.values(), strict=True))
        key = "revised_one" if len(known) == 1 else "revised_many"
        return self.say(key, count=len(known), name=self.name(max(known)), before=before, now=now)

    def filled(self) -> str:
        gaps = [span for span, one in self.difference.revisions.items() if math.isnan(one.before + one.now)]
        if len(gaps) != 1:
            return self.say("gaps", count=len(gaps)) if gaps else ""
        before, now = self.difference.revisions[gaps[0]]
        return self.say(
            "filled" if math.isnan(before) else "withdrawn", name=self.name(gaps[0]), before=before, now=now
        )

    def moved(self, key: str, before: str, now: str, **facts: Any) -> str:
        return self.say(f"{key}_{'same' if before == now else 'moved'}", before=before, now=now, **facts)

    def effective_r(self) -> str:
        if not self.difference.effective_r:
            return ""
        span, old, new = self.difference.effective_r
        return self.moved("r", number(old[0], self.language), number(new[0], self.language), name=self.name(span))

    def came(self) -> str:
        """Set the latest count that is final beside the last forecast of it."""
        scored = self.card.dropna(subset="observed")
        if scored.empty:
            return ""
        row = scored.sort_values(["period_start", "origin"]).iloc[-1].to_dict()
        place = "within" if row["held"] else "above" if row["observed"] > row["upper"] else "below"
        numbers = {name: row[name] for name in ("observed", "median", "lower", "upper")}
        return self.say(f"came_{place}", name=self.name(row["span"]), **numbers)

    def forecast(self) -> str:
        if not self.difference.forecasts:
            return ""
        span, (old, new) = next(iter(self.difference.forecasts.items()))
        return self.moved("forecast", self.cases(old[0]), self.cases(new[0]), name=self.name(span))

    def plan(self) -> str:
        strategy = _most_averting(self.difference.now.plan)
        if strategy not in self.difference.strategies:
            return ""
        old, new = (self.share(one.share_averted) for one in self.difference.strategies[strategy])
        return self.moved("plan", old, new, strategy=strategy)

    def details(self) -> list[str]:
        """Say what could not be compared, and how to read what could."""
        difference, before, now = self.difference, self.difference.before, self.difference.now
        sentences = []
        if difference.latest_effective_r and before.vintage.spans[-1] != now.vintage.spans[-1]:
            old, new = difference.latest_effective_r
            names = {"then": self.name(before.vintage.spans[-1]), "name": self.name(now.vintage.spans[-1])}
            sentences.append(self.say("r_latest", before=old[0], now=new[0], **names))
        if now.forecast and not difference.forecasts:
            sentences.append(self.say("forecasts_apart" if before.forecast else "no_forecast"))
        if now.plan and not before.plan:
            sentences.append(self.say("no_plan"))
        if difference.horizons_differ:
            sentences.append(self.say("other_horizon"))
        if difference.strategies:
            first, second = _most_averting(before.plan), _most_averting(now.plan)
            if first and second and first != second:
                sentences.append(self.say("other_strategy", before=first, now=second))
            if difference.currencies_differ:
                sentences.append(self.say("other_currency"))
        return sentences

    def grid(
        self, key: str, columns: list[str], rows: list[list[str]], text_columns: int = 1, note: str = ""
    ) -> ReportTable:
        headings = [self.say(f"column_{name}") for name in columns]
        headings = [text[0].upper() + text[1:] for text in headings]
        numeric = [place >= text_columns for place in range(len(columns))]
        if len(rows) > _MOST_ROWS:
            note = f"{self.say('last_rows', shown=_MOST_ROWS, count=len(rows))} {note}".strip()
        return ReportTable(self.say(key), headings, rows[-_MOST_ROWS:], numeric, note)

    def interval(self, numbers: Interval) -> list[str]:
        value, lower, upper = map(self.cases, numbers)
        return [value, translate("columns.between", self.language, lower=lower, upper=upper)]

    def change_grids(self) -> list[ReportTable]:
        difference, label = self.difference, self.difference.record.label
        revised = [
            [label(span), *(number(count, self.language) for count in one)]
            for span, one in difference.revisions.items()
        ]
        forecasts = [
            [label(span), *self.interval(old), *self.interval(new)] for span, (old, new) in difference.forecasts.items()
        ]
        grids = [
            self.grid("revisions_table", ["period", "before", "now"], revised),
            self.grid("forecasts_table", ["period", "before", "interval", "now", "interval"], forecasts[:_MOST_ROWS]),
            self.plan_grid(),
        ]
        return [grid for grid in grids if grid.rows]

    def plan_grid(self) -> ReportTable:
        difference = self.difference
        currencies = [run.plan.currency if run.plan else "" for run in (difference.before, difference.now)]
        rows = []
        for name, outcomes in difference.strategies.items():
            costs = [
                money(math.nan if one.cost is None else one.cost, currency, self.language)
                for one, currency in zip(outcomes, currencies, strict=True)
            ]
            rows.append([name, *(self.share(one.share_averted) for one in outcomes), *costs])
        return self.grid("plans_table", ["strategy", "averted_before", "averted_now", "cost_before", "cost_now"], rows)

    def scorecard_section(self) -> Section:
        card, record = self.card, self.difference.record
        if card.empty:
            return Section("scorecard")
        verdict = _verdict(card, record.period)
        paragraphs = [verdict.text(self.language) if verdict else self.say("none_scored")]
        passed = card[[span[1] <= record.latest.vintage.edges[-1] for span in card["span"]]]
        if passed["observed"].isna().any():
            paragraphs.append(self.say("not_final"))
        rows = [
            [
                record.label(row["span"]),
                row["origin"],
                *self.interval((row["median"], row["lower"], row["upper"])),
                self.cases(row["observed"]),
            ]
            for row in passed.sort_values(["period_start", "origin"])
            .drop_duplicates("period_start", keep="last")
            .to_dict("records")
        ]
        totals = [[str(cell) for cell in row] for row in scores(card).head(_MOST_ROWS).itertuples(index=False)]
        grids = [
            self.grid(
                "scorecard_table", ["period", "origin", "forecast", "interval", "observed"], rows, text_columns=2
            ),
            self.grid("scores_table", ["horizon", "scored", "held", "above", "below"], totals, text_columns=0),
        ]
        return Section("scorecard", paragraphs, [grid for grid in grids if grid.rows], title=self.say("scorecard"))


def sections(changes: Changes, language: str) -> list[Section]:
    """Return the report's sections on what changed, and on the forecasts that were issued."""
    words = _Sentences(changes._difference, changes._card, language)
    paragraphs = [*words.summary(), "", *words.details()]
    return [Section("changes", paragraphs, words.change_grids(), title=words.say("changes")), words.scorecard_section()]
