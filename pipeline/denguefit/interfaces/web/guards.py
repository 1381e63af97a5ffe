"""Rules on which requests are answered, and on what a page may load.

They are needed because any site that the user visits can make the browser send requests to this computer.
"""

from collections.abc import Mapping
from urllib.parse import urlsplit

CONTENT_POLICY = (
    "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; script-src 'self'"
)
SECURITY_HEADERS = {
    "Content-Security-Policy": CONTENT_POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def is_own_request(headers: Mapping[str, str], port: int) -> bool:
    """Return whether a request names this server, and comes from one of its pages or from no page.

    Checking the host stops DNS rebinding, in which a site points its own name at this computer. A page on another port
    counts as another site.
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
