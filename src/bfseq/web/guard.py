"""Who may speak to the server: only this computer's browser, on the page whose address was printed."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_REFUSAL = "This page opens only at the address that `bfseq app` printed, with its token."


class Guard:
    """The token is the first part of every path. A cookie would not do, as browsers send it to every local port."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app, self._token = app, secrets.token_urlsafe(24)
        # A browser leaves out the port where it is the default one.
        self._hosts = [name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")]
        sockets = " ".join(f"ws://{host}" for host in self._hosts)
        self._headers = {
            "Content-Security-Policy": (
                "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
                f"font-src 'self'; connect-src 'self' {sockets}; base-uri 'none'; form-action 'none'; "
                "frame-ancestors 'none'"
            ),
            "Cache-Control": "no-store",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Cross-Origin-Resource-Policy": "same-origin",
        }

    @property
    def address(self) -> str:
        return f"http://{self._hosts[0]}/{self._token}/"

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        hosts, token = headers.getlist("host"), [*scope["path"].split("/"), ""][1]
        return (
            len(hosts) == 1
            and hosts[0] in self._hosts
            and all(origin == f"http://{hosts[0]}" for origin in headers.getlist("origin"))
            and secrets.compare_digest(token.encode(errors="replace"), self._token.encode())
            # Files arrive over the WebSocket, within their limit, so nothing needs to be posted.
            and scope.get("method", "GET") in ("GET", "HEAD")
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        prefix = f"/{self._token}"
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif not self._admits(scope):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 1008})
            else:
                await PlainTextResponse(_REFUSAL, 403)(scope, receive, send_with_headers)
        elif scope["path"] == prefix and scope["type"] == "http":
            await RedirectResponse(f"{prefix}/")(scope, receive, send_with_headers)
        else:
            await self._app({**scope, "path": scope["path"].removeprefix(prefix)}, receive, send_with_headers)
