from __future__ import annotations

import grpc
from google.protobuf.any_pb2 import Any
from google.protobuf.empty_pb2 import Empty
from google.protobuf.unknown_fields import UnknownFieldSet

from tokenmanager._connection import socket_path
from tokenmanager.v1 import common_pb2

_STATUS_DETAILS_FIELD = 3
_MENDED_BY_LOGIN = {"no_login", "login_lapsed", "not_granted", "need_refused"}


class TokenError(Exception):
    """The daemon gave no token. A remedy that starts with "run: " is a shell command."""

    def __init__(self, reason: str, message: str, remedy: str) -> None:
        super().__init__(reason, message, remedy)
        self.reason, self.message, self.remedy = reason, message, remedy

    def __str__(self) -> str:
        return f"{self.message}\n  {self.remedy}"


class LoginNeeded(TokenError):
    """There is no login, it has lapsed, or it does not cover what was asked for."""


class Unavailable(TokenError):
    """The issuer or the daemon is away. Try again later."""


def refusal_of(error: grpc.RpcError) -> common_pb2.Refusal | None:
    # The trailer is a google.rpc.Status. Reading its one field by number saves a dependency on that message's package.
    trailer = dict(error.trailing_metadata() or ()).get("grpc-status-details-bin", b"")
    refusal = common_pb2.Refusal()
    for field in UnknownFieldSet(Empty.FromString(trailer)):
        if field.field_number == _STATUS_DETAILS_FIELD and Any.FromString(field.data).Unpack(refusal):
            return refusal
    return None


def error_of(error: grpc.RpcError, socket: str | None = None) -> TokenError:
    """The daemon's refusal in a failed call, or an error of the same form if the call never reached the daemon."""
    refusal = refusal_of(error)
    if refusal is None and error.code() == grpc.StatusCode.UNIMPLEMENTED:
        return TokenError("bad_input", "the daemon is older than this package", "ask the operator to upgrade it")
    if refusal is None:
        message = f"the daemon at {socket_path(socket)} did not answer: {error.details()}"
        return Unavailable("daemon_unavailable", message, "check that it runs, or set TOKEN_MANAGER_SOCKET")

    known = refusal.reason in common_pb2.Reason.values()
    reason = common_pb2.Reason.Name(refusal.reason).removeprefix("REASON_").lower() if known else "unknown"
    is_transient = error.code() == grpc.StatusCode.UNAVAILABLE
    kind = LoginNeeded if reason in _MENDED_BY_LOGIN else Unavailable if is_transient else TokenError
    return kind(reason, refusal.message, refusal.remedy)
