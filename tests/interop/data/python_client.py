"""python_client.py AUDIENCE SCOPE ISSUER: judges the token in BEARER_TOKEN as Python's two libraries do, and prints both verdicts."""
import os
import sys

from igwn_auth_utils import IgwnAuthError, find_scitoken
from scitokens import Enforcer, SciToken


def enforcer_allows(audience: str, scope: str, issuer: str) -> bool:
    token = SciToken.deserialize(os.environ["BEARER_TOKEN"], audience=audience)
    return bool(Enforcer(issuer, audience=audience).test(token, *scope.split(":", 1)))


def igwn_finds(audience: str, scope: str, issuer: str) -> bool:
    try:
        find_scitoken(audience, scope, issuer=issuer)
    except IgwnAuthError:
        return False
    return True


print(enforcer_allows(*sys.argv[1:]), igwn_finds(*sys.argv[1:]))
