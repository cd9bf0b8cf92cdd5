"""callers.py COUNT PROVIDER SCOPE...: asks for tokens on COUNT connections at once. Prints each scope asked for and given."""
import base64
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from grpc_tools import protoc

protos = Path(__file__).parent / "protos"
includes = [f"-I{protos}", f"-I{Path(protoc.__file__).parent / '_proto'}"]
sources = [str(path) for path in protos.glob("tokenmanager/v1/*.proto")]
assert protoc.main(["protoc", *includes, "--python_out=.", "--grpc_python_out=.", *sources]) == 0
sys.path.insert(0, ".")
from tokenmanager.v1 import common_pb2, credentials_pb2, credentials_pb2_grpc  # noqa: E402 (generated just above)

count, provider, *scopes = sys.argv[1:]
together = threading.Barrier(int(count), timeout=90)


def ask(number):
    scope = scopes[number % len(scopes)]
    # The authority is the one that gRPC sends by default from 1.57 on. Debian 12 has an older release.
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.default_authority", "run%2Ftoken-manager%2Fapi.sock")]
    with grpc.insecure_channel("unix:/run/token-manager/api.sock", options) as channel:
        grpc.channel_ready_future(channel).result(timeout=90)
        request = credentials_pb2.GetCredentialTokenRequest(need=common_pb2.Need(provider=provider, scopes=[scope]))
        together.wait()
        token = credentials_pb2_grpc.CredentialServiceStub(channel).GetCredentialToken(request, timeout=90).token.value
    return f"{scope} {json.loads(base64.urlsafe_b64decode(token.split('.')[1] + '=='))['scope']}"


with ThreadPoolExecutor(int(count)) as pool:
    print("\n".join(pool.map(ask, range(int(count)))))
