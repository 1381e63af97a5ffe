"""Who is answered, and what a page may load. Any site that the user visits can send requests to this computer."""

from collections.abc import Mapping
from urllib.parse import urlsplit

POLICY = (
    "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; script-src 'self'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def is_own(headers: Mapping[str, str], port: int) -> bool:
    """Whether a request names this server, and comes from its own page or from no page.

    The host's name defeats a site that points its own name at this computer. Another port is another site.
    """
    host = headers.get("Host", "").lower()
    if host.removesuffix(":80") not in {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}:
        return False
    try:
        origins = [urlsplit(headers[name])[:2] for name in ("Origin", "Referer") if name in headers]
    except ValueError:
        return False
    is_same_site = headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
    return is_same_site and all(origin == ("http", host) for origin in origins)
