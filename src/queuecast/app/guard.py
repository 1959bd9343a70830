"""Keeps the page to this computer: other sites' requests are refused, and it loads nothing from outside."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "cache-control": "no-store",
    "content-security-policy": _POLICY,
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class OwnPageOnly:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app, names = app, ("127.0.0.1", "localhost")
        self._hosts = {name + f":{port}" * (port != 80) for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if self._is_own(Headers(scope=scope), scope.get("method")):
            await self._app(scope, receive, with_headers)
        else:
            await PlainTextResponse("queuecast answers only its own page.", 403)(scope, receive, send)

    def _is_own(self, headers: Headers, method: str | None) -> bool:
        """A link from elsewhere may open the page. A foreign name that points here may not."""
        host = headers.get("host", "").lower()
        followed_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        from_here = headers.get("sec-fetch-site", "none") in ("none", "same-origin") or followed_link
        return host in self._hosts and from_here and headers.get("origin") in (None, f"http://{host}")
