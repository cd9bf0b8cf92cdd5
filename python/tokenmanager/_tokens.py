from __future__ import annotations

import time
from collections.abc import Iterable
from datetime import timedelta

import grpc

from tokenmanager._connection import channel
from tokenmanager._errors import error_of, refusal_of
from tokenmanager.v1 import common_pb2, credentials_pb2, credentials_pb2_grpc

# As tokenctl does, a call waits this many seconds for a daemon that is restarting, and this many for the issuer.
_RESTART_WAIT = 10
_DEADLINE = 120


def token(
    *,
    read: str | Iterable[str] = (),
    write: str | Iterable[str] = (),
    scopes: str | Iterable[str] = (),
    audience: str | Iterable[str] = (),
    provider: str = "",
    role: str = "",
    min_life: timedelta = timedelta(),
    force_new: bool = False,
    socket: str | None = None,
) -> str:
    """A valid access token for URLs to read and write, or for scopes. With neither, it has all that the login has.

    The daemon caches and renews tokens, so call this for each use and keep none. It raises TokenError.
    """
    request = credentials_pb2.GetCredentialTokenRequest(
        need=common_pb2.Need(
            provider=provider, credential_name=role, scopes=_listed(scopes), audience=" ".join(_listed(audience))
        ),
        urls=common_pb2.Urls(reads=_listed(read), writes=_listed(write), credential_name=role),
        force_new=force_new,
    )
    request.min_life.FromTimedelta(min_life)
    give_up_at = time.monotonic() + _RESTART_WAIT
    while True:
        # A channel that is kept would not survive a fork, as in multiprocessing.
        with channel(socket) as connection:
            try:
                reply = credentials_pb2_grpc.CredentialServiceStub(connection).GetCredentialToken(request, timeout=_DEADLINE)
                return str(reply.token.value)
            except grpc.RpcError as error:
                is_away = error.code() == grpc.StatusCode.UNAVAILABLE and refusal_of(error) is None
                if not is_away or time.monotonic() > give_up_at:
                    raise error_of(error, socket) from None
        time.sleep(0.25)


def _listed(value: str | Iterable[str]) -> list[str]:
    values = [value] if isinstance(value, str) else list(value)
    if any(not text.strip() for text in values):
        raise ValueError("an empty URL, scope or audience is refused, since leaving it out would mean the whole login")
    return values
