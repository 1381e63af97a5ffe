"""The checks that a form must pass before its run starts. Each returns sentences by the name of the field at fault."""

import hashlib

import numpy as np

from denguefit.control.options import ControlOptions
from denguefit.data.cases.series import CaseSeries, evenly
from denguefit.interfaces.web.amounts import format_amount
from denguefit.interfaces.web.form import Form
from denguefit.workflow.plausibility import implausible_population

_MOST_PEOPLE = 1e10
# A typed population is questioned if it is this many times larger or smaller than the one in the user's own file.
_DOUBTFUL_RATIO = 5


def find_problems(form: Form) -> dict[str, str]:
    """Return all that keeps the run from starting."""
    if not form.selection.choice:
        return {"region": form.say("need_region")}
    if not form.selection.series:
        return {"from": form.refusals()[0]}
    return {
        **_window_problems(form),
        **_population_problems(form),
        **form.attachment_problems(),
        **_money_problems(form),
        **_effect_problems(form),
    }


def amount_problem(form: Form, name: str) -> str:
    """Return why the population or the sum of money in the field `name` cannot be used, or "" if it can or is blank."""
    amount = form.draft.amounts.get(name)
    if not amount:
        return ""
    if len(amount.meanings) > 1:
        return form.say("ambiguous", text=amount.text)
    if name.startswith("population"):
        is_population = amount.value and amount.value.is_integer() and amount.value <= _MOST_PEOPLE
        return "" if is_population else form.say("bad_population", text=amount.text)
    if amount.value is None:
        return form.say("bad_amount", text=amount.text)
    if amount.contradicts(form.currency):
        return form.say("other_currency", text=amount.text, currency=form.currency)
    return ""


def population_doubts(form: Form) -> dict[str, str]:
    """Return the reason for each population that is possible but unlikely. The user must mend or confirm these."""
    doubts = {}
    for region, people in form.populations.items():
        name = f"population:{region}"
        if amount_problem(form, name):
            continue
        cases = _worst_year(form.selection.series[region])
        from_file = form.populations_in_files[region]
        shown = format_amount(people, form.language)
        if cases > people:
            doubt = form.say("fewer_people_than_cases", people=shown, cases=cases)
        elif notice := implausible_population(form.selection.series[region], people):
            doubt = notice.text(form.language)
        elif from_file and not 1 / _DOUBTFUL_RATIO < people / from_file < _DOUBTFUL_RATIO:
            doubt = form.say("unlike_file", people=shown, from_file=from_file)
        else:
            continue
        doubts[name] = f"{region}: {doubt}" if form.is_batch else doubt
    return doubts


def confirmation(form: Form) -> str:
    """Return the value of the tick box that confirms the doubtful populations, or "" if there is no such box.

    The value depends on the populations, so a tick does not carry over to other numbers. A single region with more
    cases than people gets no box, since its fit would be refused. A batch goes on without such a region.
    """
    doubts = population_doubts(form)
    doubted = {region: people for region, people in form.populations.items() if f"population:{region}" in doubts}
    is_hopeless = any(_worst_year(form.selection.series[region]) > people for region, people in doubted.items())
    if not doubted or (is_hopeless and not form.is_batch):
        return ""
    return hashlib.sha256(ascii(doubted).encode()).hexdigest()[:16]


def _worst_year(series: CaseSeries) -> float:
    """Return the most cases in any twelve consecutive months."""
    return float(np.convolve(np.nan_to_num(evenly(series)), np.ones(series.periods.count_in(12))).max().round())


def _window_problems(form: Form) -> dict[str, str]:
    """Find a chosen first or last period that the file no longer has, now that it is read another way."""
    lost = form.selection.window.lost
    return {name: form.say("lost_period", dates=text.replace("/", " – ")) for name, text in lost.items()}


def _population_problems(form: Form) -> dict[str, str]:
    names = [f"population:{region}" for region in form.selection.series]
    problems = {name: problem for name in names if (problem := amount_problem(form, name))}
    for region, people in form.populations.items():  # a file's population was not checked as it was typed
        if not 1 <= people <= _MOST_PEOPLE:
            text = format_amount(people, form.language)
            problems.setdefault(f"population:{region}", form.say("bad_population", text=text))
    if not problems and not form.populations:
        return {names[0]: form.say("need_populations" if form.is_batch else "need_population")}
    if form.draft.texts.get("confirmed") != confirmation(form):
        problems = population_doubts(form) | problems
    return problems


def _money_problems(form: Form) -> dict[str, str]:
    """Require the currency and every cost once any money is typed, since the built-in costs have their own currency."""
    if not form.has_money:
        return {}
    problems = {}
    try:
        ControlOptions.model_validate({"currency": form.currency})
    except ValueError:
        problems["currency"] = form.say("need_currency")
    problems["budget"] = amount_problem(form, "budget")
    for control, words in form.controls.items():
        name = f"cost:{control}"
        is_typed = name in form.draft.amounts
        problems[name] = amount_problem(form, name) if is_typed else form.say("need_cost", control=words)
    return {name: problem for name, problem in problems.items() if problem}


def _effect_problems(form: Form) -> dict[str, str]:
    """Require an effect above 0 and below 100%, either alone or between the two ends of its interval."""
    problems = {}
    for control, words in form.controls.items():
        typed = form.effect(control)
        valid = [percent for percent in typed if percent is not None and percent < 100]
        is_complete = len(typed) != 2 and form.value(f"effect:{control}")
        if typed and not (is_complete and sorted(valid) == typed):
            problems[f"effect:{control}"] = form.say("bad_effect", control=words)
    return problems
