"""The Flask application. It guards each request, chooses its language, and shows errors as pages."""

import io
from functools import partial
from typing import IO, Any

import jinja2
from flask import Flask, Request, Response, abort, g, render_template, request
from werkzeug.exceptions import HTTPException

from denguefit.core import limits
from denguefit.core.messages import LANGUAGES, translate
from denguefit.interfaces.web import choosing, guards, results
from denguefit.interfaces.web.drafts import Drafts
from denguefit.interfaces.web.runs import RunQueue

_ERROR_SENTENCES = {404: "not_found", 405: "not_found", 413: "too_large", 500: "our_fault"}
_FORM_BYTES = 20_000_000  # the form of a batch has a field for each region


class _RequestInMemory(Request):
    """A request that keeps its uploads in memory. Werkzeug would write a large one to a temporary file."""

    def _get_file_stream(self, *arguments: Any, **keywords: Any) -> IO[bytes]:
        return io.BytesIO()


def create_app(port: int, runs: RunQueue) -> Flask:
    """Return the application for a server on `port`, which starts its analyses in `runs`."""
    app = Flask(__name__)
    app.request_class = _RequestInMemory
    app.config.update(
        MAX_CONTENT_LENGTH=limits.CASE_FILE_BYTES + _FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=_FORM_BYTES,
        MAX_FORM_PARTS=limits.REGIONS + 100,
    )
    app.extensions.update(runs=runs, drafts=Drafts())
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
    def choose_language_and_guard() -> None:
        requested = request.args.get("language"), request.cookies.get("denguefit_language")
        from_browser = request.accept_languages.best_match(LANGUAGES, LANGUAGES[0])
        g.language = next((language for language in requested if language in LANGUAGES), from_browser)
        if not guards.is_own_request(dict(request.headers), port):
            abort(Response(translate("page.foreign", g.language), 403, mimetype="text/plain"))

    @app.after_request
    def add_headers(response: Response) -> Response:
        if request.args.get("language") in LANGUAGES and response.status_code != 403:
            response.set_cookie("denguefit_language", g.language, max_age=365 * 86_400, samesite="Strict")
        for name, value in guards.SECURITY_HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.context_processor
    def template_values() -> dict[str, Any]:
        names = {code: translate("page.language", code) for code in LANGUAGES}
        megabytes = limits.CASE_FILE_BYTES // 1_000_000
        return {"language": g.language, "languages": names, "say": partial(_say, g.language), "megabytes": megabytes}

    @app.errorhandler(HTTPException)
    def show_error(error: HTTPException) -> tuple[str, int]:
        code = error.code or 500
        return render_template("error.html", key=_ERROR_SENTENCES.get(code, "bad_request"), names=""), code

    return app


def _say(language: str, key: str, /, **values: object) -> str:
    """Return a sentence for a template. A key without a topic is looked up in the page's own catalogue."""
    return translate(key if "." in key else f"page.{key}", language, **values)
