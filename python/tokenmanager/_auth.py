from __future__ import annotations

from typing import TYPE_CHECKING

from tokenmanager._errors import TokenError
from tokenmanager._tokens import token

if TYPE_CHECKING:
    from requests import PreparedRequest

_READING_METHODS = {"GET", "HEAD", "OPTIONS", "PROPFIND"}


class Auth:
    """For the auth argument of requests. Each request gets a fresh token for its own URL and method.

    A URL that the daemon has no storage for gets none, so one session can be used for other servers too.
    """

    def __init__(self, role: str = "", socket: str | None = None) -> None:
        self._role, self._socket = role, socket

    def __call__(self, request: PreparedRequest) -> PreparedRequest:
        url = [request.url or ""]
        read, write = (url, []) if request.method in _READING_METHODS else ([], url)
        try:
            request.headers["Authorization"] = f"Bearer {token(read=read, write=write, role=self._role, socket=self._socket)}"
        except TokenError as error:
            if error.reason != "not_found":
                raise
        return request
