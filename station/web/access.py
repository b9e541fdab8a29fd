"""Who may use the page. It can power hardware, so another site open in the operator's browser must not reach it."""

import ipaddress
import re
import secrets
import socket
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response

from limits.errors import InputError

_TOKEN = re.compile(r"[A-Za-z0-9._~-]{16,}")  # safe as it stands in a URL, a cookie and a header
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_YEAR_S = 365 * 24 * 3600
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    token: str | None = None

    def __post_init__(self) -> None:
        if self.token is None and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host} lets other computers power the bench, so it needs --token or TRIPBENCH_TOKEN."
            )
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise InputError("--token needs 16 or more characters, from letters, digits and . _ ~ -")

    async def guard(self, request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        response = self._intercept(request) or await call_next(request)
        response.headers.update(_HEADERS)
        return response

    def _intercept(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        if not self._is_ours(host):
            return PlainTextResponse("This station does not answer to that name. Use its own address.", 403)
        if request.headers.get("origin", f"http://{host}").lower() != f"http://{host}":
            return PlainTextResponse("This station takes requests only from its own page.", 403)
        if self.token is None:
            return None
        # Cookies ignore ports, and one computer may serve two benches.
        cookie = f"tripbench-{request.url.port or 80}"
        if request.url.path == "/" and self._is_token(request.query_params.get("token", "")):
            response = RedirectResponse("/", 303)  # so that the token leaves the address bar
            response.set_cookie(cookie, self.token, max_age=_YEAR_S, httponly=True, samesite="lax")
            return response
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self._is_token(bearer) or self._is_token(request.cookies.get(cookie, "")):
            return None
        return PlainTextResponse(
            "This station needs its token. Add /?token=TOKEN to the address.\n"
            "本工位需要令牌。请在地址后加上 /?token=令牌。",
            401,
            {"WWW-Authenticate": "Bearer"},
        )

    def _is_token(self, offered: str) -> bool:
        return self.token is not None and secrets.compare_digest(offered.encode(), self.token.encode())

    def _is_ours(self, header: str) -> bool:
        """A foreign name that resolves to this computer would make a foreign page count as the same origin."""
        match = _HOST.fullmatch(header)
        if match is None:
            return False
        name = match[1] or match[2]
        if is_loopback(name) or name == self.host.lower():
            return True
        bound = _address(self.host)
        if bound is None:
            return not is_loopback(self.host) and _address(name) is not None
        return bound.is_unspecified and (_address(name) is not None or name == socket.gethostname().lower())
