"""The pages that lead from a dropped file to the start of a run."""

import tomllib
from importlib.resources import files
from typing import get_args

from flask import Blueprint, Response, abort, current_app, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from denguefit.core.errors import DenguefitError
from denguefit.core.presentation import drawing
from denguefit.data.cases.options import ReadOptions
from denguefit.data.tables.refusals import Choice, Undecided, named
from denguefit.data.tables.spreadsheet import FileInMemory
from denguefit.interfaces.web import chart, checks
from denguefit.interfaces.web.amounts import format_amount, parse_amount
from denguefit.interfaces.web.drafts import Draft, Drafts, file_from_upload
from denguefit.interfaces.web.form import Form
from denguefit.interfaces.web.recipe import recipe_for
from denguefit.interfaces.web.selection import select_counts
from denguefit.interfaces.web.wording import explain_error

pages = Blueprint("choosing", __name__)
# The user may set these options of the reader without being asked. The first have lists, and the second are typed.
_LISTED_OPTIONS = ("counts", "gaps", "weeks", "date_order", "decimal")
_TYPED_OPTIONS = ("year", "sheet", "column")


def _drafts() -> Drafts:
    return current_app.extensions["drafts"]


def _latest_draft(address: str) -> Draft:
    return _drafts().by_address.get(address) or abort(404)


def go_to_form(draft: Draft, address: str = "", shows_problems: bool = False) -> ResponseReturnValue:
    """Store `draft` at `address`, or else at a new address, and send the browser there."""
    address = _drafts().keep(draft, address)
    return redirect(url_for("choosing.show_form", address=address, checked=1 if shows_problems else None), 303)


@pages.get("/")
def home() -> str:
    """Show the place to drop a file, and the runs so far, latest first."""
    return render_template("home.html", runs=list(current_app.extensions["runs"].by_key.values())[::-1])


@pages.post("/files")
def upload() -> ResponseReturnValue:
    """Start a draft from the uploaded case file."""
    uploads = [file_from_upload(file) for file in request.files.getlist("cases") if file]
    if len(uploads) > 1:
        return render_template("error.html", key="several_files", names=", ".join(file.name for file in uploads))
    return go_to_form(Draft(uploads[0])) if uploads else redirect(url_for(".home"), 303)


@pages.post("/example")
def example() -> ResponseReturnValue:
    """Start a draft from the example that comes with the package, with its population filled in."""
    folder = files("denguefit").joinpath("example")
    data = tomllib.loads(folder.joinpath("config.toml").read_text(encoding="utf-8"))["data"]
    cases = FileInMemory("sri-lanka.csv", folder.joinpath(data["file"]).read_bytes())
    (region,) = select_counts(Draft(cases)).regions
    population = parse_amount(format_amount(data["population"], g.language), g.language, "population")
    return go_to_form(Draft(cases, amounts={f"population:{region}": population}))


@pages.get("/choices/<address>")
def show_form(address: str) -> str:
    """Show the form of choices, or else the reader's question or its refusal of the file."""
    draft = _latest_draft(address)
    context = {"draft": draft, "address": address, "reader_options": _reader_options()}
    try:
        form = Form(draft, select_counts(draft), g.language)
    except DenguefitError as error:
        if isinstance(error, Undecided) and (error.choices or error.option in _TYPED_OPTIONS):
            return render_template("question.html", question=error, columns=_single_columns(error), **context)
        return render_template("refusal.html", reason=explain_error(error, g.language), **context)
    problems = checks.find_problems(form) if "checked" in request.args else {}
    return render_template(
        "choices.html", form=form, selection=form.selection, problems=problems, chart=chart, checks=checks, **context
    )


def _reader_options() -> dict[str, list[Choice]]:
    """Return the choices for each option that the user may set. A typed option has none."""
    literals = {option: get_args(ReadOptions.model_fields[option].annotation)[0] for option in _LISTED_OPTIONS}
    listed = {option: named(option, *get_args(literal)) for option, literal in literals.items()}
    return listed | {option: [] for option in _TYPED_OPTIONS}


def _single_columns(question: Undecided) -> list[Choice]:
    """Return the columns to offer as tick boxes, without the reader's sums of them. Other questions have none."""
    if question.option != "column":
        return []
    values = {choice.value for choice in question.choices}
    return [one for one in question.choices if " + " not in one.value or not set(one.value.split(" + ")) <= values]


@pages.post("/choices/<address>")
def save_form(address: str) -> ResponseReturnValue:
    """Store the fields that were sent. If Run was pressed and nothing is wrong, also start the run."""
    shown = _drafts().by_key.get(request.form.get("shown", "")) or _latest_draft(address)
    draft = shown.updated(request.form, request.files)
    wants_run = "run" in request.form
    back_to_form = go_to_form(draft, address, shows_problems=wants_run or "checked" in request.args)
    if not wants_run:
        return back_to_form
    try:
        run = current_app.extensions["runs"].start(recipe_for(draft, g.language))
    except DenguefitError:
        return back_to_form
    return redirect(url_for("results.state", key=run.key), 303)


@pages.get("/choices/<address>/undo")
def undo(address: str) -> ResponseReturnValue:
    """Take back the answer, the region or the period that led to a question or a refusal."""
    return go_to_form(_latest_draft(address).undone())


@pages.get("/charts/<key>/<any(wide, narrow):width>.png")
def counts_chart(key: str, width: str) -> Response:
    """Draw the counts of the draft with that key, for a wide screen or for a phone."""
    try:
        selection = select_counts(_drafts().by_key.get(key) or abort(404))
    except DenguefitError:
        abort(404)
    if not selection.full_series:
        abort(404)
    figure = chart.counts_figure(selection, g.language, width == "narrow")
    return Response(drawing.render(figure, "png"), mimetype="image/png")
