"""Who may make a request, and the security headers of every response."""

import hmac
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from werkzeug import Request
from werkzeug.exceptions import Forbidden

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
INLINE_STYLES_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Home routers add these endings, none of which can be registered on the internet. Avahi adds or
# raises the number when it believes that the name is taken.
_HOME_NAME = re.compile(r"([^.]+?)(?:-[0-9]+)?\.(?:local|lan|home|home\.arpa|internal|localdomain)")


@dataclass(frozen=True)
class Auth:
    """The checks of a request's host name, origin and token."""

    host_names: Collection[str]
    token: Callable[[], str | None] = lambda: None
    """Gives the token that is in force, if one is needed."""
    pages: Collection[str] = ()
    """Paths to which a link on another site may lead, since opening one changes nothing."""
    assets: Collection[str] = ()
    """Paths of styles, scripts and icons, which hold nothing private and need no token."""

    def check(self, request: Request, own_address: str) -> None:
        """Raise `Forbidden` unless the request, which came to `own_address`, is allowed."""
        # Another site can point its own name at this address, and so pass for the same site.
        if _canonical(_host(request)) not in map(_canonical, (*self.host_names, own_address)):
            raise Forbidden("Unknown host name. Use the link that was printed.")
        if request.path in self.assets:
            return
        if request.path not in self.pages and _from_another_site(request):
            raise Forbidden("Requests from other sites are refused.")
        given = request.args.get("token", "").encode(errors="replace")
        if (token := self.token()) and not hmac.compare_digest(given, token.encode()):
            raise Forbidden("The token is missing or wrong. Use the whole link, or pair again.")


def _host(request: Request) -> str:
    """The host that the request names, without its port, which a tunnel may change."""
    text = request.headers.get("Host", "").lower()
    return text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0]


def _canonical(host: str) -> str:
    """One spelling for all that a home network calls a computer, such as pi-2.local and pi.lan."""
    return f"{name[1]}.local" if (name := _HOME_NAME.fullmatch(host)) else host


def _from_another_site(request: Request) -> bool:
    """Whether a browser says that another site made the request.

    It sends one of these two headers with any request that could change something.
    """
    own = f"http://{request.headers.get('Host')}"
    site = request.headers.get("Sec-Fetch-Site", "none")
    return request.headers.get("Origin", own) != own or site not in ("none", "same-origin")
