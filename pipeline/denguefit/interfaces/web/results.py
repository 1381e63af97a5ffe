"""The pages of a run: its progress, its report and its zip."""

from datetime import datetime
from typing import Any

from flask import Blueprint, Response, abort, current_app, g, redirect, render_template, send_file, url_for
from flask.typing import ResponseReturnValue

from denguefit.core.presentation.text import folder_name
from denguefit.interfaces.web import guards
from denguefit.interfaces.web.choosing import go_to_form
from denguefit.interfaces.web.recipe import recipe_for
from denguefit.interfaces.web.runs import Run
from denguefit.interfaces.web.wording import describe_activity

pages = Blueprint("results", __name__, url_prefix="/runs/<key>")
_OVERVIEW = "index.html"
_REPORT = "report.html"


def _find_run(key: str) -> Run:
    return current_app.extensions["runs"].by_key.get(key) or abort(404)


@pages.get("/")
def state(key: str) -> ResponseReturnValue:
    """Show the run's progress or why it stopped. Once it is done, go to its report."""
    run = _find_run(key)
    if run.outcome == "done":
        return redirect(url_for(".report", key=key, name=_OVERVIEW if run.recipe.is_batch else _REPORT))
    return render_template("run.html", run=run, progress=progress(key))


@pages.get("/progress")
def progress(key: str) -> dict[str, Any]:
    """Return the run's progress as JSON, for the page's script. A `total` of 0 means that the steps are not known."""
    run = _find_run(key)
    label, done, total = run.progress
    minutes, seconds = divmod(int((datetime.now() - run.requested_at).total_seconds()), 60)
    return {
        "ended": bool(run.outcome),
        "activity": describe_activity(label, g.language),
        "done": done,
        "total": total if total > 1 else 0,
        "time": f"{minutes}:{seconds:02d}",
    }


@pages.post("/cancel")
def cancel(key: str) -> ResponseReturnValue:
    """Cancel the run, whether it is working or waiting."""
    _find_run(key).end("cancelled")
    return redirect(url_for(".state", key=key), 303)


@pages.get("/choices")
def change_choices(key: str) -> ResponseReturnValue:
    """Open a new form that has the run's choices."""
    return go_to_form(_find_run(key).recipe.draft)


@pages.post("/again")
def again(key: str) -> ResponseReturnValue:
    """Start a run with the same choices, in the page's present language."""
    run = current_app.extensions["runs"].start(recipe_for(_find_run(key).recipe.draft, g.language))
    return redirect(url_for(".state", key=run.key), 303)


@pages.get("/results/<path:name>")
def report(key: str, name: str) -> ResponseReturnValue:
    """Show a page of the results as the zip has it, under a bar with the download and the other links."""
    run = _find_run(key)
    path = run.pages().get(name) or abort(404)
    bar = render_template("bar.html", run=run, is_region=run.recipe.is_batch and name != _OVERVIEW)
    response = Response(path.read_text(encoding="utf-8").replace("<body>", f"<body>\n{bar}", 1))
    if name == _OVERVIEW:
        response.headers["Content-Security-Policy"] = (
            f"{guards.CONTENT_POLICY} 'unsafe-inline'"  # a script sorts its table
        )
    return response


@pages.get("/results.zip")
def archive(key: str) -> ResponseReturnValue:
    """Send the zip of a finished run."""
    run = _find_run(key)
    if run.outcome != "done":
        abort(404)
    return send_file(run.archive, as_attachment=True, download_name=f"denguefit-{folder_name(run.recipe.title)}.zip")
