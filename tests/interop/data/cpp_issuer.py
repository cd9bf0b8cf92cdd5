"""cpp_issuer.py FOLDER ISSUER CERTIFICATE KEY: makes keys in FOLDER for cpp_sign.py, and publishes them by discovery."""
import base64
import http.server
import json
import ssl
import subprocess
import sys
from pathlib import Path

KINDS = {"ES256": ["EC", "-pkeyopt", "ec_paramgen_curve:P-256"], "RS256": ["RSA", "-pkeyopt", "rsa_keygen_bits:2048"]}


def openssl(*arguments):
    return subprocess.run(["openssl", *arguments], check=True, capture_output=True).stdout


def encode(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def make_key(folder, algorithm):
    private = folder / f"{algorithm}.key"
    if not private.exists():
        openssl("genpkey", "-out", private, "-algorithm", *KINDS[algorithm])
        openssl("pkey", "-in", private, "-pubout", "-out", folder / f"{algorithm}.pub")

    # The numbers are at fixed places, counted from the end.
    der = openssl("pkey", "-in", private, "-pubout", "-outform", "DER")
    if algorithm == "ES256":
        numbers = {"kty": "EC", "crv": "P-256", "x": encode(der[-64:-32]), "y": encode(der[-32:])}
    else:
        numbers = {"kty": "RSA", "n": encode(der[-261:-5]), "e": encode(der[-3:])}
    return {"kid": algorithm, "alg": algorithm, "use": "sig", **numbers}


def serve(folder, issuer, certificate, key):
    pages = {
        "/.well-known/openid-configuration": {"issuer": issuer, "jwks_uri": f"{issuer}/keys"},
        "/keys": {"keys": [make_key(folder, algorithm) for algorithm in KINDS]},
    }
    (folder / "keys.json").write_text(json.dumps(pages["/keys"]))

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = json.dumps(pages.get(self.path)).encode()
            self.send_response(200 if self.path in pages else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    server = http.server.ThreadingHTTPServer(("127.0.0.1", int(issuer.rsplit(":", 1)[1])), Handler)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    print("The issuer is ready", flush=True)
    server.serve_forever()


serve(Path(sys.argv[1]), *sys.argv[2:])
