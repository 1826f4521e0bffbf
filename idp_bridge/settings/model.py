"""Every setting, with its type, default and meaning."""

from functools import cached_property
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

import phonenumbers
from pydantic import Field, PlainValidator, PrivateAttr, SecretStr, ValidationInfo, field_validator, model_validator

from idp_bridge import urls
from idp_bridge.errors import SetupError
from idp_bridge.identity import PhonePolicy
from idp_bridge.settings.logins import LoginSettings, TrustedIssuer
from idp_bridge.settings.values import (
    BaseUrl,
    Colour,
    Count,
    ExistingPath,
    HeaderSecret,
    HeaderText,
    Seconds,
    Secret,
    Section,
    StrongSecret,
    Text,
    existing_path,
)

_MINUTE, _HOUR, _DAY = 60, 3600, 86400

Network = Annotated[IPv4Network | IPv6Network, PlainValidator(lambda written: ip_network(str(written).strip(), False))]


class ThanxSettings(Section):
    """The partner credential, and how calls to Thanx are rationed."""

    base_url: BaseUrl = "https://api.thanxsandbox.com"
    """Production is `https://api.thanx.com`."""
    client_id: HeaderText
    """The partner client id, sent as `X-ClientId`."""
    access_token: HeaderSecret
    """The partner access token. It needs the scope `auth.create`."""
    client_secret: Secret | None = None
    """With it, disconnecting an app also asks Thanx to revoke the app's token."""
    enrol_access_token: HeaderSecret | None = None
    """A bearer token for the enrolment call, should Thanx require one of you."""
    token_ttl: Annotated[Count, Field(ge=60, le=3600)] = 3600
    """The lifetime in seconds asked for each Thanx token, from 60 to 3600."""
    requests_per_second: Count = 5
    """Thanx's limit for the credential, kept over all workers and machines."""
    requests_per_15_minutes: Count = 2000
    """Its second limit."""
    browser_share: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The part of the 15-minute window that only guests who are signing in may use."""
    app_share: Annotated[float, Field(gt=0, le=1)] = 0.75
    """The most of the window that one app may use, when other apps are registered. Keep it under the part that is
    open to renewals, or a busy app's sign-ins can shut out the others' renewals."""
    pacing_margin: Annotated[Seconds, Field(ge=0.1, le=1)] = 0.2
    """Seconds added to each of Thanx's seconds, for calls that take longer to arrive than those behind them. Raise it
    if Thanx answers 429 at the start of a rush, when connections are new."""
    max_waiting: Annotated[Count, Field(ge=2)] = 48
    """How many of a worker's threads may wait on Thanx, half of them for renewals. `serve` has 64; with the plug-in,
    set it below your server's threads."""
    max_wait: Seconds = 5
    """How many seconds a request waits for its turn to call Thanx. One that a busy machine wakes too late for its turn
    may wait as long again."""
    timeout: Annotated[Seconds, Field(gt=0)] = 4
    """How many seconds one call may take."""
    use_phone: PhonePolicy = "when_alone"
    """When a verified phone may name a guest: `when_alone` (they have no Thanx id and no verified email), `fallback`
    (also when Thanx knows neither; numbers get recycled, so this can reach a stranger's account), or `never`."""
    phone_region: str = "US"
    """The country of phone numbers that have no country code."""
    unknown_user_message: Text = "Unknown user"
    """The text, in any letter case, by which Thanx says that someone is not a member."""
    non_member_ttl: Seconds = 60
    """For how many seconds that answer is remembered."""

    @field_validator("phone_region")
    @classmethod
    def _known_region(cls, region: str) -> str:
        if region.upper() not in phonenumbers.SUPPORTED_REGIONS:
            raise ValueError('must be a two-letter country code, such as "US"')
        return region.upper()


class Merchant(Section):
    """A brand at Thanx. Apps name it by its key: `--merchant pizza` for `[merchants.pizza]`."""

    id: Text
    """Its id at Thanx."""
    name: Text
    """The name that guests know."""
    handle: Text | None = None
    """Its handle at Thanx, for the links to its terms and privacy policy."""
    signup_program_id: Text | None = None
    """The sign-up programme that guests who join are put in."""
    consumer_client_id: HeaderText | None = None
    """The `X-ClientId` for enrolment. With one merchant it defaults to `thanx.client_id`; with several, joining is
    offered only where it is set."""
    logo: Path | str | None = None
    """An image file, which the bridge serves. An https URL works too, but then pages load it from that host."""
    colour: Colour = "#2f3b52"
    """The brand colour. Text on and around it is adjusted until it is readable."""

    @field_validator("logo", mode="plain")
    @classmethod
    def _file_or_url(cls, logo: object, info: ValidationInfo) -> Path | str:
        written = str(logo).strip()
        if "://" not in written:
            return existing_path(Path(written), info)
        if not urls.is_secure(written):
            raise ValueError("must be a file or an https URL")
        return written


class Lifetimes(Section):
    """All in seconds."""

    access_token: Count = _HOUR
    """The bridge's access token. It never outlives the Thanx token that came with it."""
    id_token: Count = 15 * _MINUTE
    """An ID token."""
    code: Annotated[Count, Field(le=600)] = 5 * _MINUTE
    """An authorization code."""
    refresh_idle: Count = 30 * _DAY
    """A refresh token that is not used."""
    refresh_absolute: Count = 180 * _DAY
    """A grant, however often it is refreshed."""
    unchecked_grant: Count = 7 * _DAY
    """A grant, where the login cannot look the guest up again (oidc, handoff, the plug-in without a loader)."""
    refresh_grace: Seconds = 10
    """How long a refresh token may be sent again, for apps that refresh twice at once."""
    session: Count = 14 * _DAY
    """How long a guest stays signed in at the bridge, with the sql login."""
    sign_in: Count = 30 * _MINUTE
    """How long a guest has for the pages of one sign-in."""
    device_code: Count = 10 * _MINUTE
    """The code that a kiosk shows."""
    pushed_request: Count = 90
    """A pushed authorization request."""
    key_notice: Seconds = 15 * _MINUTE
    """How long a new signing key is published before it signs."""
    audit: Count = 90 * _DAY
    """How long the audit trail keeps an entry."""


class Limits(Section):
    """Limits on guessing, and on what can be stored without signing in."""

    window: Count = 15 * _MINUTE
    """The seconds over which these are counted."""
    failures_per_account_and_address: Count = 10
    """Wrong passwords for one account from one address."""
    failures_per_account: Count = 30
    """Wrong passwords for one account from anywhere. A browser where the guest has signed in before is exempt."""
    failures_per_address: Count = 50
    """Wrong passwords from one address."""
    device_codes_per_address: Count = 10
    """Wrong kiosk codes from one address."""
    joins_per_guest: Count = 5
    """Attempts by one guest to join."""
    disconnections_per_guest: Count = 10
    """Times that one guest may disconnect one app and still get a new Thanx token for it, which costs a mint."""
    pending_per_address: Count = 1000
    """Sign-ins, pushed requests and kiosk codes kept for one address, of each kind. The oldest make room."""
    pending_total: Count = 50_000
    """The same over all addresses."""


class Settings(Section):
    issuer: BaseUrl
    """The public URL of the bridge, from which every other URL is made. It may have a path. Plain http only on
    loopback."""
    secret_key: StrongSecret
    """32 or more random characters. It encrypts the signing keys and Thanx tokens in the database."""
    previous_secret_keys: list[Secret] = []
    """Keys that still decrypt, while `secret_key` is being rotated."""
    database_url: Secret = SecretStr("sqlite:///idp-bridge.db")
    """The bridge's own database: a SQLite file for one machine, or `postgresql://` for any number."""
    trusted_proxies: list[Network] = []
    """Addresses or networks whose `X-Forwarded-For` is believed."""
    metrics_token: HeaderSecret | None = None
    """The bearer token that opens `/metrics`. Without one the route does not exist."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """`info` (a line for each request), `warning` or `error`. `debug` adds nothing: libraries print secrets there."""
    templates_dir: ExistingPath | None = None
    """A folder whose files replace the built-in templates of the same name."""
    thanx: ThanxSettings
    merchants: Annotated[dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")], Merchant], Field(min_length=1)]
    login: LoginSettings
    trusted_issuers: list[TrustedIssuer] = []
    lifetimes: Lifetimes = Lifetimes()
    limits: Limits = Limits()

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @field_validator("issuer")
    @classmethod
    def _plain_path(cls, issuer: str) -> str:
        if any(sign in urlsplit(issuer).path for sign in ("%", ";", "//", "/.")):
            raise ValueError("must have a plain path, such as /auth")
        return issuer

    @model_validator(mode="after")
    def _settle(self, info: ValidationInfo) -> Self:
        self._folder = (info.context or {}).get("folder", self._folder)
        for trusted in self.trusted_issuers:
            if unknown := set(trusted.merchants or ()) - set(self.merchants):
                raise ValueError(f"trusted_issuers names the merchant {min(unknown)!r}, which is not under [merchants]")
        return self

    @property
    def folder(self) -> Path:
        """Where relative paths start: the folder of the settings file."""
        return self._folder

    @cached_property
    def path_prefix(self) -> str:
        return urlsplit(self.issuer).path.rstrip("/")

    @cached_property
    def is_https(self) -> bool:
        return urlsplit(self.issuer).scheme == "https"

    def url(self, path: str, **query: str | int | None) -> str:
        return urls.with_query(self.issuer.rstrip("/") + path, query)

    def merchant(self, key: str) -> Merchant:
        if key not in self.merchants:
            raise SetupError(f"There is no [merchants.{key}] in the settings. They have: {', '.join(self.merchants)}.")
        return self.merchants[key]

    def consumer_client_id(self, merchant: Merchant) -> str | None:
        """Enrolment names no merchant, so a shared client id could enrol a guest with the wrong brand."""
        return merchant.consumer_client_id or (self.thanx.client_id if len(self.merchants) == 1 else None)
