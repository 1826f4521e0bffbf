"""JWTs made by hand, so that they can be wrong in ways that a library would refuse."""

import base64
import hmac
import json
from functools import cache

from joserfc import jwk, jws


@cache
def key(name, kind="RSA"):
    return jwk.generate_key(kind, {"RSA": 2048, "EC": "P-256", "OKP": "Ed25519"}[kind], {"kid": name})


def present(values):
    return {name: value for name, value in values.items() if value is not None}


def signed(claims, signer, **header):
    """`signer` is a key, or a secret for the HS algorithms. A claim or header given as None is left out."""
    shared = isinstance(signer, bytes)
    header = present(({"alg": "HS256"} if shared else {"alg": "RS256", "kid": signer.kid}) | header)
    message = b".".join(_encoded(json.dumps(part).encode()) for part in (header, present(claims)))
    if header["alg"] == "none":
        signature = b""
    elif shared:
        signature = hmac.digest(signer, message, "sha" + header["alg"][2:])
    else:
        signature = jws.JWSRegistry(algorithms=[header["alg"]]).get_alg(header["alg"]).sign(message, signer)
    return (message + b"." + _encoded(signature)).decode()


def _encoded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=")
