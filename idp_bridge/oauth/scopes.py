"""The scopes, and the claims that each one releases."""

from authlib.oauth2.rfc6749 import InvalidScopeError

from idp_bridge.identity import Identity, dialable_phone

SUPPORTED = ("openid", "profile", "email", "phone", "thanx", "offline_access")
CLAIMS = ("name", "given_name", "family_name", "email", "email_verified", "phone_number", "phone_number_verified")


def has(scope: str, name: str) -> bool:
    return name in scope.split()


def grantable(requested: str | None, *, ignore_unknown: bool) -> str:
    names = list(dict.fromkeys((requested or "").split()))
    known = [name for name in names if name in SUPPORTED]
    if not known or (known != names and not ignore_unknown):
        raise InvalidScopeError(f"The scope must be one or more of: {' '.join(SUPPORTED)}.")
    return " ".join(known)


def narrowed(granted: str, requested: str) -> str:
    """Stock clients repeat their whole scope in a refresh, so what was ignored at sign-in is ignored again."""
    if not requested.split():
        return granted
    scope = grantable(requested, ignore_unknown=has(granted, "openid"))
    if not set(scope.split()) <= set(granted.split()):
        raise InvalidScopeError(f"The scope must be within what was granted: {granted}.")
    return scope


def claims_for(identity: Identity, scope: str, phone_region: str) -> dict[str, object]:
    claims: dict[str, object] = {}
    if has(scope, "profile"):
        claims |= {"name": identity.name, "given_name": identity.first_name, "family_name": identity.last_name}
    if has(scope, "email") and identity.email:
        claims |= {"email": identity.email, "email_verified": identity.email_verified}
    if has(scope, "phone") and (phone := dialable_phone(identity, phone_region)):
        claims |= {"phone_number": phone, "phone_number_verified": identity.phone_verified}
    return {name: value for name, value in claims.items() if value is not None}
