from __future__ import annotations

import os

import grpc

DEFAULT_SOCKET = "/run/token-manager/api.sock"


def socket_path(socket: str | None) -> str:
    return socket or os.environ.get("TOKEN_MANAGER_SOCKET") or DEFAULT_SOCKET


def channel(socket: str | None = None) -> grpc.Channel:
    """A channel to the daemon, for the stubs in tokenmanager.v1. The socket is found as tokenctl finds it."""
    # With gRPC's shared pool, a new channel would inherit the back-off of one that found the daemon away.
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    return grpc.insecure_channel(f"unix:{os.path.abspath(socket_path(socket))}", options)
