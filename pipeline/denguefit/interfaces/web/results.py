"""The pages of a run: its progress, its report and its zip."""

from datetime import datetime
from typing import Any

from flask import Blueprint, Response, abort, current_app, g, redirect, render_template, send_file, url_for
from flask.typing import ResponseReturnValue

from denguefit.core.presentation.text import folder_name
from denguefit.interfaces.web import guards
from denguefit.interfaces.web.recipe import recipe_for
from denguefit.interfaces.web.runs import Run
from denguefit.interfaces.web.wording import activity

pages = Blueprint("results", __name__, url_prefix="/runs/<key>")
_OVERVIEW, _REPORT = "index.html", "report.html"


def _run(key: str) -> Run:
    return current_app.extensions["runs"].by_key.get(key) or abort(404)


@pages.get("/")
def state(key: str) -> ResponseReturnValue:
    run = _run(key)
    if run.ending == "done":
        return redirect(url_for(".report", key=key, name=_OVERVIEW if run.recipe.is_batch else _REPORT))
    return render_template("run.html", run=run, progress=progress(key))


@pages.get("/progress")
def progress(key: str) -> dict[str, Any]:
    run = _run(key)
    label, done, total = run.progress
    minutes, seconds = divmod(int((datetime.now() - run.asked_at).total_seconds()), 60)
    return {
        "ended": bool(run.ending),
        "activity": activity(label, g.language),
        "done": done,
        "total": total if total > 1 else 0,
        "time": f"{minutes}:{seconds:02d}",
    }


@pages.post("/cancel")
def cancel(key: str) -> ResponseReturnValue:
    _run(key).end("cancelled")
    return redirect(url_for(".state", key=key), 303)


@pages.post("/again")
def again(key: str) -> ResponseReturnValue:
    """The same choices, in the page's present language."""
    run = current_app.extensions["runs"].start(recipe_for(_run(key).recipe.draft, g.language))
    return redirect(url_for(".state", key=run.key), 303)


@pages.get("/results/<path:name>")
def report(key: str, name: str) -> ResponseReturnValue:
    """The very page that is in the zip, under a bar that leads on."""
    run = _run(key)
    path = run.pages().get(name) or abort(404)
    bar = render_template("bar.html", run=run, is_region=run.recipe.is_batch and name != _OVERVIEW)
    response = Response(path.read_text(encoding="utf-8").replace("<body>", f"<body>\n{bar}", 1))
    if name == _OVERVIEW:
        response.headers["Content-Security-Policy"] = f"{guards.POLICY} 'unsafe-inline'"  # it sorts its own table
    return response


@pages.get("/results.zip")
def archive(key: str) -> ResponseReturnValue:
    run = _run(key)
    if run.ending != "done":
        abort(404)
    return send_file(run.archive, as_attachment=True, download_name=f"denguefit-{folder_name(run.recipe.title)}.zip")
