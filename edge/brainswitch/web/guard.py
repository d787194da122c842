"""What every request must show, and what every answer carries."""

import hmac
from collections.abc import Collection
from dataclasses import dataclass
from email.message import Message

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    names: Collection[str]
    token: str | None
    pages: Collection[str]
    """A link on another site may lead to these, since opening one changes nothing."""

    def objection(self, path: str, token: str, headers: Message, own_address: str) -> str:
        """Why a request is refused, or nothing. Styles and scripts alone need no token."""
        # Another site can point its own name at this address, and so pass for the same site.
        if _host(headers) not in (*self.names, own_address):
            return "Unknown host name. Use the link that was printed."
        if path.startswith("/static/"):
            return ""
        if path not in self.pages and _from_another_site(headers):
            return "Requests from other sites are refused."
        given = token.encode(errors="replace")
        if self.token and not hmac.compare_digest(given, self.token.encode()):
            return "The token is missing or wrong. Use the whole link."
        return ""


def _host(headers: Message) -> str:
    """Without its port, which a tunnel may change."""
    text = headers.get("Host", "").lower()
    return text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0]


def _from_another_site(headers: Message) -> bool:
    """A browser sends one of these headers with any request that could change something."""
    own = f"http://{headers.get('Host')}"
    site = headers.get("Sec-Fetch-Site", "none")
    return headers.get("Origin", own) != own or site not in ("none", "same-origin")
