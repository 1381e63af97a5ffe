"""The pages from a file to the start of a run."""

import tomllib
from importlib.resources import files
from typing import get_args

from flask import Blueprint, Response, abort, current_app, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from denguefit.core.errors import DenguefitError
from denguefit.core.presentation import drawing
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.refusals import Undecided, named
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web import chart
from denguefit.interfaces.web.drafts import Draft, received
from denguefit.interfaces.web.form import Form
from denguefit.interfaces.web.reading import read
from denguefit.interfaces.web.recipe import recipe_for
from denguefit.interfaces.web.wording import explained

pages = Blueprint("choosing", __name__)
# What a user may overrule, where the reader did not ask.
_LISTED = ("counts", "gaps", "weeks", "date_order", "decimal")
_TYPED = ("year", "sheet", "column")


def _draft(key: str) -> Draft:
    return current_app.extensions["drafts"].get(key) or abort(404)


def _kept(draft: Draft, is_checked: bool = False) -> ResponseReturnValue:
    current_app.extensions["drafts"][draft.key] = draft
    return redirect(url_for(".show", key=draft.key, checked=1 if is_checked else None), 303)


@pages.get("/")
def home() -> str:
    return render_template("home.html", runs=list(current_app.extensions["runs"].by_key.values())[::-1])


@pages.post("/files")
def upload() -> ResponseReturnValue:
    file = request.files.get("cases")
    return _kept(Draft(received(file))) if file else redirect(url_for(".home"), 303)


@pages.post("/example")
def example() -> ResponseReturnValue:
    folder = files("denguefit").joinpath("example")
    data = tomllib.loads(folder.joinpath("config.toml").read_text(encoding="utf-8"))["data"]
    cases = FileInMemory("sri-lanka.csv", folder.joinpath(data["file"]).read_bytes())
    (region,) = read(Draft(cases)).regions
    return _kept(Draft(cases, amounts={f"population:{region}": float(data["population"])}))


@pages.get("/choices/<key>")
def show(key: str) -> str:
    draft = _draft(key)
    kinds = {option: get_args(ReadOptions.model_fields[option].annotation)[0] for option in _LISTED}
    overrules = {option: named(option, *get_args(kind)) for option, kind in kinds.items()}
    overrules |= {option: [] for option in _TYPED}
    shown = {"draft": draft, "overrules": overrules}
    try:
        form = Form(draft, read(draft), g.language)
    except DenguefitError as error:
        if isinstance(error, Undecided) and (error.choices or error.option in _TYPED):
            return render_template("question.html", question=error, **shown)
        return render_template("refusal.html", reason=explained(error, g.language), **shown)
    problems = form.problems() if "checked" in request.args else {}
    return render_template("choices.html", form=form, reading=form.reading, problems=problems, chart=chart, **shown)


@pages.post("/choices/<key>")
def change(key: str) -> ResponseReturnValue:
    draft = _draft(key).updated(request.form, request.files)
    if "run" not in request.form:
        return _kept(draft)
    back = _kept(draft, is_checked=True)
    try:
        run = current_app.extensions["runs"].start(recipe_for(draft, g.language))
    except DenguefitError:
        return back
    return redirect(url_for("results.state", key=run.key), 303)


@pages.get("/choices/<key>/<any(wide, narrow):width>.png")
def counts(key: str, width: str) -> Response:
    try:
        reading = read(_draft(key))
    except DenguefitError:
        abort(404)
    if not reading.whole:
        abort(404)
    figure = chart.counts_figure(reading, g.language, width == "narrow")
    return Response(drawing.render(figure, "png"), mimetype="image/png")
