"""python_client.py AUDIENCE SCOPE ISSUER: prints the verdicts of Python's two libraries on the token in BEARER_TOKEN."""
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
