"""Access control for the page, whose buttons move a robot."""

import hmac
import ipaddress
import os
import secrets
import socket
from pathlib import Path
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send


def user_token() -> str:
    """The secret in the page's address.

    The token is kept in a file that only the user can read, so that an open page outlives a
    restart.
    """
    folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    file, fresh = folder / "kinetree" / "token", secrets.token_urlsafe(24)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(mode=0o600)
        if len(kept := file.read_text().strip()) >= len(fresh):
            return kept
        file.write_text(fresh)
    except OSError:
        pass  # Without a home, the token lasts for this run only.
    return fresh


class AccessGuard:
    """Refuses a request without the token, or one that another site made a browser send."""

    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self._app, self._token = app, token.encode()
        self._names = {"localhost", host.lower()}
        self._on_the_network = not (host == "localhost" or host.startswith("127."))
        if self._on_the_network:
            self._names |= {name := socket.gethostname().lower(), f"{name}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Request(scope)) if scope["type"] == "http" else "Use HTTP."
        app = self._app if refusal is None else PlainTextResponse(refusal, 403)
        await app(scope, receive, send)

    def _refusal(self, request: Request) -> str | None:
        host = request.headers.get("host", "")
        if (
            not self._is_ours(host)
            or request.headers.get("origin", f"http://{host}") != f"http://{host}"
        ):
            return "This request comes from, or is meant for, another site."
        if not hmac.compare_digest(request.query_params.get("token", "").encode(), self._token):
            return "Open the whole address that kinetree printed, with its token."
        return None

    def _is_ours(self, host: str) -> bool:
        """Whether a Host header names this server.

        An attacker can point only a name at this machine (DNS rebinding), so a server on the
        network accepts any IP address.
        """
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or (
                self._on_the_network and bool(ipaddress.ip_address(name))
            )
        except ValueError:
            return False
