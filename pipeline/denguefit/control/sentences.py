"""Put a plan's conclusions into sentences."""

import numpy as np

from denguefit.control.caveats import free_controls
from denguefit.control.economics.money import is_priced, money
from denguefit.control.economics.ratios import acceptability, best_value, highest_net_benefit
from denguefit.control.strategies import Appraisal
from denguefit.control.timing import timing
from denguefit.core.messages import number, translate

_POSTPONED = 0.5


def percent(share: float, language: str) -> str:
    """Format a share as a whole percentage, or with one decimal if it is near 0% or 100%."""
    if not np.isfinite(share):
        return number(share, language)
    value = round(100 * share, 0 if 0.095 <= abs(share) <= 0.99 else 1) + 0.0
    return translate("control.percent" if value == round(value) else "control.fine_percent", language, value=value)


class Sentences:
    """A plan's conclusions in one language. Each public method returns the sentences on one matter, which may be none.

    `most` is the table's row for the strategy that averts the most cases, and `what` names one unit of effect.
    """

    def __init__(self, appraisal: Appraisal, language: str) -> None:
        self.appraisal = appraisal
        self.language = language
        self.table = appraisal.strategies.table
        self.most = self.table.sort_values(["cases_averted", "cost"], ascending=[False, True]).iloc[0]
        self.what = self._say("reported_case" if appraisal.counts_cases else "effect_unit")

    def _say(self, key: str, **facts: object) -> str:
        return translate(f"control.{key}", self.language, **facts)

    def _money(self, value: float) -> str:
        return money(value, self.appraisal.currency, self.language)

    def _share(self, row: dict[str, float]) -> str:
        share, lower, upper = (percent(row[f"share_averted{end}"], self.language) for end in ("", "_lower", "_upper"))
        has_interval = np.isfinite(row["share_averted_lower"])
        return self._say("with_interval", value=share, lower=lower, upper=upper) if has_interval else share

    def _period(self) -> str:
        model = self.appraisal.model
        months = 12 * model.objective.horizon / model.year
        if self.appraisal.scenario.start_date and months > 1.5 and abs(months - round(months)) < 0.25:
            return self._say("next_months", months=round(months))
        unit = translate(f"units.{model.time_unit}", self.language)
        return self._say("in_time", horizon=model.objective.horizon, unit=unit)

    def summary(self) -> list[str]:
        """Return the main conclusions. After a fit, which shares the first screen, value for money is left out."""
        value = [] if self.appraisal.series else self.best_value()
        return [*self.budget(), *self.plan(), *self.postponed(), *value, *self.at_price(), *self.per_daly()]

    def budget(self) -> list[str]:
        budget = self.appraisal.options.budget
        return [] if budget is None else [self._say("within_budget", budget=self._money(budget))]

    def plan(self) -> list[str]:
        """Say when the strategy that averts the most acts, what it averts and what it costs."""
        appraisal, most = self.appraisal, self.most
        if not most["cases_averted"] > 0:
            return [self._say("nothing")]
        cost = most["cost"] - self.table["cost"][0]
        people = appraisal.model.constants.get("population")
        per_person = people and all(map(is_priced, appraisal.controls))
        if cost < 0:
            key = "saving_a_person" if per_person else "saving_in_all"
        else:
            key = "a_person" if per_person else "in_all"
        price = self._say(key, cost=self._money(abs(cost) / people if per_person else abs(cost)))
        when = "; ".join(timing(appraisal.scenario, appraisal.strategies.schedules[most["strategy"]], self.language))
        return [self._say("plan", when=when, share=self._share(most), period=self._period(), price=price)]

    def postponed(self) -> list[str]:
        """Say so if most of the cases averted come back during the follow-up."""
        most, months = self.most, self.appraisal.options.follow_up
        share_left = most["cases_averted_with_follow_up"] / most["cases_averted"] if most["cases_averted"] > 0 else 1
        if not share_left < _POSTPONED:
            return []
        return [
            self._say(
                "postponed" if share_left > 0 else "all_postponed",
                months=months,
                share=percent(share_left, self.language),
            )
        ]

    def best_value(self, how_surely: bool = False) -> list[str]:
        """Name the best value for money, unless an effort seems to be free. `how_surely` adds how often draws agree."""
        table, drawn = self.table, self.appraisal.drawn
        best = best_value(table["averted"].to_numpy(), table["cost"].to_numpy())
        if best is None or free_controls(self.appraisal):
            return []
        strategy = table["strategy"][best]
        saving = table["cost"][0] - table["cost"][best]
        if saving > 0:
            sentences = [self._say("best_and_saves", strategy=strategy, saving=self._money(saving))]
        else:
            cost = self._money(table["acer"][best])
            sentences = [self._say("best_for_money", strategy=strategy, cost=cost, what=self.what)]
        if drawn and how_surely and len(table) > 2:
            agrees = [best_value(*draw) == best for draw in zip(drawn.averted, drawn.cost, strict=True)]
            sentences.append(self._say("best_in_draws", share=float(np.mean(agrees))))
            if saving <= 0:
                sentences.append(self._say("worth_its_cost"))
        return sentences

    def at_price(self) -> list[str]:
        """Name the strategy with the highest net benefit at the user's willingness to pay."""
        table = self.table
        drawn = self.appraisal.drawn
        price = self.appraisal.options.willingness_to_pay
        if price is None:
            return []
        best = int(highest_net_benefit(table["averted"].to_numpy(), table["cost"].to_numpy(), price))
        sentence = self._say(
            "best_at_price", what=self.what, price=self._money(price), strategy=table["strategy"][best]
        )
        if drawn:
            share = acceptability(drawn.averted, drawn.cost, np.array([price]))[0, best]
            sentence += " " + self._say("highest_in_draws", share=share)
        return [sentence]

    def per_daly(self) -> list[str]:
        """Name the strategy that saves the most while it averts DALYs, or else the one that is cheapest per DALY."""
        table = self.table
        if "net_cost_per_daly" not in table or table["net_cost"][1:].isna().all():
            return []
        if table["net_cost_per_daly"].isna().all():
            return [self._say("no_dalys")] if self.most["cases_averted"] > 0 else []
        gaining = table[table["net_cost_per_daly"].notna()]
        # Among savings a ratio ranks nothing. A tie goes to the strategy that averts more.
        saves = gaining["net_cost"].min() < 0
        order = ["net_cost" if saves else "net_cost_per_daly", "dalys_averted"]
        best = gaining.sort_values(order, ascending=[True, False]).iloc[0]
        if saves:
            return [self._say("saves", strategy=best["strategy"], saving=self._money(-best["net_cost"]))]
        cost, lower, upper = (best[f"net_cost_per_daly{end}"] for end in ("", "_lower", "_upper"))
        shown = self._money(cost)
        if np.isfinite(lower):
            far = self._money(upper) if np.isfinite(upper) else self._say("no_gain")
            shown = self._say("with_interval", value=shown, lower=self._money(lower), upper=far)
        return [self._say("per_daly", strategy=best["strategy"], cost=shown)]

    def basis(self) -> list[str]:
        """Say what the section's figures count, and what they leave out."""
        appraisal, options = self.appraisal, self.appraisal.options
        sentences = [self._say("follow_up_basis", months=options.follow_up)] if options.follow_up else []
        if options.is_valued:
            facts = {"cases": options.cases_per_report, "cost": self._money(options.cost_per_case)}
            sentences.append(self._say("valued_basis", discount=percent(options.discount, self.language), **facts))
        if options.dalys_per_case:
            sentences[-1] += " " + self._say("daly_basis", dalys=options.dalys_per_case)
        if appraisal.drawn:
            sentences.append(self._say("intervals_basis" if appraisal.has_years else "one_year_basis"))
        if (self.table["share_averted_lower"] < -0.005).any():
            sentences.append(self._say("below_zero"))
        return sentences
