"""The Flask application: its guards, its language and its pages of errors."""

from functools import partial
from typing import Any

import jinja2
from flask import Flask, Response, abort, g, render_template, request
from werkzeug.exceptions import HTTPException

from denguefit.core import limits
from denguefit.core.messages import LANGUAGES, translate
from denguefit.interfaces.web import choosing, guards, results
from denguefit.interfaces.web.runs import Runs

_ERRORS = {404: "not_found", 405: "not_found", 413: "too_large", 500: "our_fault"}
_FORM_BYTES = 20_000_000  # a field for each region


def create_app(port: int, runs: Runs) -> Flask:
    app = Flask(__name__)
    app.config.update(
        MAX_CONTENT_LENGTH=limits.CASE_FILE_BYTES + _FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=_FORM_BYTES,
        MAX_FORM_PARTS=limits.REGIONS + 100,
    )
    app.extensions.update(runs=runs, drafts={})
    loaders = [jinja2.PackageLoader(f"denguefit.{package}") for package in ("interfaces.web", "workflow.report")]
    app.jinja_options = {
        "loader": jinja2.ChoiceLoader(loaders),
        "undefined": jinja2.StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    app.register_blueprint(choosing.pages)
    app.register_blueprint(results.pages)

    @app.before_request
    def admit() -> None:
        wishes = request.args.get("language"), request.cookies.get("denguefit_language")
        usual = request.accept_languages.best_match(LANGUAGES, LANGUAGES[0])
        g.language = next((wish for wish in wishes if wish in LANGUAGES), usual)
        if not guards.is_own(dict(request.headers), port):
            abort(Response(translate("page.foreign", g.language), 403, mimetype="text/plain"))

    @app.after_request
    def finish(response: Response) -> Response:
        if request.args.get("language") in LANGUAGES and response.status_code != 403:
            response.set_cookie("denguefit_language", g.language, max_age=365 * 86_400, samesite="Strict")
        for name, value in guards.HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.context_processor
    def wording() -> dict[str, Any]:
        names = {code: translate("page.language", code) for code in LANGUAGES}
        megabytes = limits.CASE_FILE_BYTES // 1_000_000
        return {"language": g.language, "languages": names, "say": partial(_say, g.language), "megabytes": megabytes}

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> tuple[str, int]:
        code = error.code or 500
        return render_template("error.html", key=_ERRORS.get(code, "bad_request")), code

    return app


def _say(language: str, key: str, /, **values: object) -> str:
    return translate(key if "." in key else f"page.{key}", language, **values)
