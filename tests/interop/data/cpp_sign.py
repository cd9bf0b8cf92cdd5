"""cpp_sign.py FOLDER ISSUER PROFILE ALGORITHM SECONDS CLAIM=VALUE...: prints a token that scitokens-cpp has made.

Its command line signs only with ES256 and for ten minutes, so this calls the library.
"""
import ctypes
import sys

PROFILES = {"scitokens1": 1, "scitokens2": 2, "wlcg": 3}


def sign(folder, issuer, profile, algorithm, seconds, *claims):
    library = ctypes.CDLL("libSciTokens.so.0")
    library.scitoken_key_create.restype = library.scitoken_create.restype = ctypes.c_void_p
    error, text = ctypes.c_char_p(), ctypes.c_char_p()
    halves = [open(f"{folder}/{algorithm}.{half}", "rb").read() for half in ("pub", "key")]
    key = library.scitoken_key_create(algorithm.encode(), algorithm.encode(), *halves, ctypes.byref(error))
    token = ctypes.c_void_p(library.scitoken_create(ctypes.c_void_p(key)))
    library.scitoken_set_serialize_profile(token, PROFILES[profile])
    library.scitoken_set_lifetime(token, int(seconds))
    for name, value in dict(claim.split("=", 1) for claim in (f"iss={issuer}", "sub=analyst", *claims)).items():
        library.scitoken_set_claim_string(token, name.encode(), value.encode(), ctypes.byref(error))
    if library.scitoken_serialize(token, ctypes.byref(text), ctypes.byref(error)) != 0:
        sys.exit(error.value.decode())
    print(text.value.decode())


sign(*sys.argv[1:])
