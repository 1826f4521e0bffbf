"""The tables. Times are seconds since the epoch; a `*_hash` is a SHA-256, and `sealed_*` is encrypted.

Deletion cascades down one chain: guest or client, consent, grant and Thanx token, tokens.
"""

from typing import TYPE_CHECKING, Annotated, Any

from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import (
    JSON,
    BigInteger,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    MetaData,
    Text,
    UniqueConstraint,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, registry

_NAMES = {
    "pk": "pk_%(table_name)s",
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "fk": "fk_%(table_name)s_%(referred_table_name)s",
}
_TYPES: dict[Any, Any] = {str: Text, float: Double, list[str]: JSON, dict[str, Any]: JSON(none_as_null=True)}


class Base(DeclarativeBase):
    metadata = MetaData(naming_convention=_NAMES)
    registry = registry(metadata=metadata, type_annotation_map=_TYPES)


db = SQLAlchemy(model_class=Base)

if TYPE_CHECKING:
    Model = Base
else:
    Model = db.Model

Serial = Annotated[int, mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)]
Expiry = Annotated[float, mapped_column(index=True)]
Epoch = Annotated[int, mapped_column(BigInteger)]
ClientId = Annotated[str, mapped_column(ForeignKey("clients.id", ondelete="CASCADE"))]
GuestId = Annotated[str, mapped_column(ForeignKey("guests.id", ondelete="CASCADE"))]

# SQLite would give a deleted row's id to the next row, while a request in flight may still hold that id.
_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


def _under_consent() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(
        ["guest_id", "client_id"], ["consents.guest_id", "consents.client_id"], ondelete="CASCADE"
    )


class ClientRow(Model):
    __tablename__ = "clients"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    merchant: Mapped[str]
    secret_hash: Mapped[bytes | None]
    jwks: Mapped[dict[str, Any] | None]
    redirect_uris: Mapped[list[str]]
    post_logout_redirect_uris: Mapped[list[str]]
    origins: Mapped[list[str]]
    claims: Mapped[list[str]]
    thanx_optional: Mapped[bool]
    first_party: Mapped[bool]
    device: Mapped[bool]
    created_at: Mapped[float]


class GuestRow(Model):
    __tablename__ = "guests"
    __table_args__ = (UniqueConstraint("subject", "source"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    source: Mapped[str]
    subject: Mapped[str]
    email: Mapped[str | None] = mapped_column(index=True)
    email_verified: Mapped[bool]
    phone: Mapped[str | None]
    phone_verified: Mapped[bool]
    first_name: Mapped[str | None]
    last_name: Mapped[str | None]
    thanx_user_id: Mapped[str | None]


class ConsentRow(Model):
    __tablename__ = "consents"

    guest_id: Mapped[GuestId] = mapped_column(primary_key=True)
    client_id: Mapped[ClientId] = mapped_column(primary_key=True, index=True)
    merchant_id: Mapped[str]
    scope: Mapped[str]
    granted_at: Mapped[float]
    last_used_at: Mapped[float]


class GrantRow(Model):
    """One sign-in of one app. It begins as a code, and becomes a family of tokens when that is redeemed."""

    __tablename__ = "grants"
    __table_args__ = (_under_consent(), Index(None, "guest_id", "client_id"), _NEVER_REUSE_IDS)

    id: Mapped[Serial]
    guest_id: Mapped[str]
    client_id: Mapped[str]
    scope: Mapped[str]
    auth_time: Mapped[Epoch | None]
    code_hash: Mapped[bytes] = mapped_column(unique=True)
    redirect_uri: Mapped[str | None]
    code_challenge: Mapped[str | None]
    nonce: Mapped[str | None]
    generation: Mapped[int]
    last_refresh_hash: Mapped[bytes | None]
    created_at: Mapped[float]
    expires_at: Mapped[Expiry]


class TokenRow(Model):
    """One reply of the token endpoint: an access token, and perhaps a refresh token."""

    __tablename__ = "tokens"
    __table_args__ = (Index(None, "grant_id", "generation"),)

    id: Mapped[Serial]
    grant_id: Mapped[int] = mapped_column(BigInteger, ForeignKey("grants.id", ondelete="CASCADE"))
    generation: Mapped[int]
    spent_at: Mapped[float | None]
    access_hash: Mapped[bytes] = mapped_column(unique=True)
    refresh_hash: Mapped[bytes | None] = mapped_column(unique=True)
    scope: Mapped[str]
    issued_at: Mapped[float]
    access_expires_at: Mapped[float]
    expires_at: Mapped[Expiry]


class ThanxTokenRow(Model):
    __tablename__ = "thanx_tokens"
    __table_args__ = (_under_consent(),)

    guest_id: Mapped[str] = mapped_column(primary_key=True)
    client_id: Mapped[str] = mapped_column(primary_key=True)
    merchant_id: Mapped[str] = mapped_column(primary_key=True)
    sealed_token: Mapped[str | None]
    identifiers_hash: Mapped[bytes | None]
    minted_at: Mapped[float] = mapped_column(default=0)
    expires_at: Mapped[float] = mapped_column(default=0)
    non_member_until: Mapped[float] = mapped_column(default=0)
    access_ends_at: Mapped[float] = mapped_column(default=0)
    lease_number: Mapped[int] = mapped_column(default=0)
    leased_until: Mapped[float] = mapped_column(default=0)


class ThanxCallRow(Model):
    """Calls are numbered without gaps, over all and for each app, so that the nth last is one look-up away."""

    __tablename__ = "thanx_calls"
    __table_args__ = (Index(None, "client_id", "client_number"),)

    number: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=False)
    at: Mapped[float] = mapped_column(index=True)
    client_id: Mapped[str | None]
    client_number: Mapped[int] = mapped_column(BigInteger)


class ThanxStateRow(Model):
    """A single row: the lock on the budget, and the circuit breaker."""

    __tablename__ = "thanx_state"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    failures: Mapped[int]
    paused_until: Mapped[float]


class SessionRow(Model):
    __tablename__ = "sessions"

    id_hash: Mapped[bytes] = mapped_column(primary_key=True)
    guest_id: Mapped[GuestId] = mapped_column(index=True)
    signed_in_at: Mapped[float]
    expires_at: Mapped[Expiry]


class FlowRow(Model):
    """A sign-in that needs pages."""

    __tablename__ = "flows"
    __table_args__ = (Index(None, "address", "id"), _NEVER_REUSE_IDS)

    id: Mapped[Serial]
    handle: Mapped[str] = mapped_column(unique=True)
    browser_hash: Mapped[bytes]
    sealed_request: Mapped[str]
    created_at: Mapped[float]
    expires_at: Mapped[Expiry]
    signed_in_guest: Mapped[str | None]
    auth_time: Mapped[Epoch | None]
    consenting_guest: Mapped[str | None]
    sealed_answer: Mapped[str | None]
    outcome: Mapped[str | None]
    just_confirmed: Mapped[bool]
    login_nonce_hash: Mapped[bytes | None] = mapped_column(unique=True)
    awaits_login: Mapped[bool]
    login_ticket_hash: Mapped[bytes | None]
    address: Mapped[str]


class PushedRequestRow(Model):
    __tablename__ = "pushed_requests"
    __table_args__ = (Index(None, "address", "id"), _NEVER_REUSE_IDS)

    id: Mapped[Serial]
    uri_hash: Mapped[bytes] = mapped_column(unique=True)
    client_id: Mapped[ClientId]
    sealed_request: Mapped[str]
    address: Mapped[str]
    expires_at: Mapped[Expiry]


class DeviceRow(Model):
    __tablename__ = "devices"
    __table_args__ = (Index(None, "address", "id"), _NEVER_REUSE_IDS)

    id: Mapped[Serial]
    code_hash: Mapped[bytes] = mapped_column(unique=True)
    user_code_hash: Mapped[bytes] = mapped_column(unique=True)
    client_id: Mapped[ClientId]
    scope: Mapped[str]
    approved: Mapped[bool | None]
    poll_interval: Mapped[int]
    polled_at: Mapped[float]
    address: Mapped[str]
    expires_at: Mapped[Expiry]


class CounterRow(Model):
    __tablename__ = "counters"

    key_hash: Mapped[bytes] = mapped_column(primary_key=True)
    total: Mapped[int]
    expires_at: Mapped[Expiry]


class SigningKeyRow(Model):
    __tablename__ = "signing_keys"

    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    public_jwk: Mapped[dict[str, Any]]
    sealed_private_key: Mapped[str]
    signs_from: Mapped[float]


class AuditRow(Model):
    __tablename__ = "audit"

    id: Mapped[Serial]
    at: Mapped[float] = mapped_column(index=True)
    event: Mapped[str]
    guest_id: Mapped[str | None] = mapped_column(index=True)
    client_id: Mapped[str | None]
    merchant_id: Mapped[str | None]
    identifier: Mapped[str | None]
    detail: Mapped[str | None]
    request_id: Mapped[str | None]
