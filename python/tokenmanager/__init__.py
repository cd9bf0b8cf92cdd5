"""Access tokens from the Token Manager daemon on this host. The gRPC stubs, for schedulers, are in tokenmanager.v1.

    import requests, tokenmanager
    requests.get("https://data.example/ligo/frames/a.gwf", auth=tokenmanager.Auth())
"""

from tokenmanager._auth import Auth
from tokenmanager._connection import channel
from tokenmanager._errors import LoginNeeded, TokenError, Unavailable, error_of
from tokenmanager._tokens import token

__all__ = ["Auth", "LoginNeeded", "TokenError", "Unavailable", "channel", "error_of", "token"]
