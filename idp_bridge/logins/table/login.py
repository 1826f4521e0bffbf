"""Signing in against the partner's own customer table."""

import logging
from pathlib import Path

from idp_bridge.clock import Clock
from idp_bridge.errors import SetupError, Unavailable
from idp_bridge.identity import clean_text, normalise_email, says_yes
from idp_bridge.logins import UNKNOWN_HASH, Account
from idp_bridge.logins.table import blocks, layout
from idp_bridge.logins.table.customers import CustomerTable, Handle, Row, subject_of
from idp_bridge.logins.table.password_check import PasswordCheck
from idp_bridge.logins.table.password_hashes import KnownHash, recognise
from idp_bridge.settings.login_table import SqlLoginSettings
from idp_bridge.support.logs import log

_ASK_AGAIN_AFTER = 60


class SqlLogin:
    def __init__(self, settings: SqlLoginSettings, folder: Path, clock: Clock | None = None) -> None:
        """Nothing connects until a guest is sought."""
        self.settings = settings
        self._clock = clock or Clock()
        self._preset = layout.preset_of(settings)
        self.table = CustomerTable(settings, folder, self._clock)
        self._ask_again_at = 0.0
        self._passwords = PasswordCheck(lambda: map(self.known_hash, self.table.sample()))

    @property
    def takes_usernames(self) -> bool:
        """Whether a username will do in place of the email."""
        return bool(self.settings.columns.username or self._preset.columns.username) and self._may_have("username")

    @property
    def takes_passwords(self) -> bool:
        """False for a table with no password column, whose guests sign in by code alone."""
        return not self.settings.email_codes or self._may_have("password_hash")

    def authenticate(self, username: str, password: str) -> Account | None:
        """What has an @ is an email, and is tried as a username only when no row at all has that email."""
        usernames = "username" in self.table.shape.layout.single
        handle: Handle = "username" if usernames and "@" not in username else "email"
        exact = [row for row in self.table.exactly(handle, username) if _password_hash(row)]
        if exact and (account := self._open(exact, username, password)):
            return account
        # These queries may read the whole table. Every failure runs them, so that its time tells nothing.
        alike = self.table.in_any_case(handle, username)
        named = self.table.in_any_case("username", username) if usernames and handle == "email" else []
        named = [row for row in named if row["username"] == username] or named
        return None if exact else self._open(alike or named, username, password)

    def find_by_email(self, email: str) -> Account | None:
        rows = self.table.in_any_case("email", email) if normalise_email(email) else []
        found = [(account, row["email"] == email) for row in rows if (account := self.account_of(row))]
        # An account outranks the row of a guest checkout, or of a stranger who typed the address.
        ranks = [(account.email_verified, bool(account.password_hash), exact) for account, exact in found]
        if ranks and ranks.count(max(ranks)) > 1:
            log(logging.WARNING, "ambiguous_email", subjects=[account.subject for account, _ in found])
            return None
        return found[ranks.index(max(ranks))][0] if ranks else None

    def lookup(self, subject: str) -> Account | None:
        rows = self.table.by_subject(subject)
        return self.account_of(rows[0]) if len(rows) == 1 else None

    def check(self) -> str:
        shape, rows = self.table.shape, self.table.sample()
        schemes = sorted({known.scheme for row in rows if (known := self.known_hash(row))})
        if not schemes and any(_password_hash(row) or not self.settings.email_codes for row in rows):
            raise SetupError("No sampled row has a password hash of a known format. Check login.columns.password_hash.")
        columns = [ours for ours in shape.layout.single if ours != "lockout_switch"]
        columns += [*shape.layout.blocked, *shape.layout.blocked_until]
        verified = f"; verified emails: {shape.addresses}" if shape.addresses else ""
        hashes = ", ".join(schemes) or ("none" if rows else "none, it is empty")
        return f"{self.table.name} has {', '.join(columns)}{verified}; hashes: {hashes}"

    def account_of(self, row: Row) -> Account | None:
        """None if the guest is blocked."""
        if not self._is_active(row):
            return None
        first_name, last_name = _names(row)
        try:
            return Account(
                subject=subject_of(row),
                email=row["email"],
                email_verified=row.get("email_verified", self.settings.assume_email_verified),
                phone=self._phone(row),
                phone_verified=row.get("phone_verified", self.settings.assume_phone_verified),
                first_name=first_name,
                last_name=last_name,
                thanx_user_id=row.get("thanx_user_id"),
                password_hash=_salted(_password_hash(row)),
                id_may_be_reused=self.table.shape.reuses_ids and isinstance(row["id"], int),
            )
        except ValueError as error:
            log(logging.WARNING, "unusable_customer_id", cause=str(error))
            return None

    def known_hash(self, row: Row) -> KnownHash | None:
        return recognise(_password_hash(row), wordpress=self._preset.slashes_passwords)

    def _may_have(self, column: str) -> bool:
        """Signing in will report a failure. The page that asks this should not keep waiting for one."""
        if self.table.is_examined or self._clock.now() >= self._ask_again_at:
            try:
                return column in self.table.shape.layout.single
            except (SetupError, Unavailable):
                self._ask_again_at = self._clock.now() + _ASK_AGAIN_AFTER
        return True

    def _open(self, rows: list[Row], typed: str, password: str) -> Account | None:
        """The one active row's account, if the password is its own. Between two rows there is no guessing."""
        active = [row for row in rows if self._is_active(row)]
        active = [row for row in active if _password_hash(row)] or active[:1]  # a guest checkout leaves a row with none
        # Where emails need not be unique, a guest whose username is their email has nothing else to type.
        if not any(says_yes(row.get("email_verified")) and row.get("username") != typed for row in active):
            active = [row for row in active if row.get("username") == typed] or active
        verdict = self._passwords.check(self.known_hash(active[0]) if len(active) == 1 else None, password)
        if active and verdict is None:
            event = "ambiguous_email" if len(active) > 1 else "unknown_password_hash"
            log(logging.WARNING, event, subjects=[subject_of(row) for row in active])
        return self.account_of(active[0]) if verdict else None

    def _is_active(self, row: Row) -> bool:
        times = ("until_",) if blocks.says_no(row.get("lockout_switch")) else ("until_", "lockoutend_")
        for label, value in row.items():
            if value is None:
                continue
            if label.startswith("blocked_") and blocks.is_set(value):
                return False
            if label.startswith(times) and blocks.is_ahead(value, self._clock.now()):
                return False
        return blocks.says_active(row.get("active", True))

    def _phone(self, row: Row) -> str | None:
        """Without its plus, a Norwegian number would be read as one in Arkansas."""
        phone = clean_text(row.get("phone"))
        lacks_plus = self._preset.phones_lack_plus and self.settings.columns.phone == self._preset.columns.phone
        return f"+{phone}" if phone and phone.isdecimal() and lacks_plus else phone


def _password_hash(row: Row) -> str:
    """Empty for a row that has no password. Django marks those with an exclamation mark."""
    stored = row.get("password_hash")
    text = "" if stored is None else stored.hex() if isinstance(stored, bytes) else str(stored).strip()
    return "" if text.startswith("!") else text


def _salted(stored: str) -> str:
    """A digest of this is stored. One of plain text or a bare MD5 would let a thief try passwords against it."""
    return UNKNOWN_HASH if stored and not recognise(stored) else stored


def _names(row: Row) -> tuple[str | None, str | None]:
    first, last = row.get("first_name"), row.get("last_name")
    if "name" not in row or clean_text(first) or clean_text(last):
        return first, last
    name = clean_text(row["name"]) or ""
    # A site that asks for no name may fill the column with the email.
    first, _, last = ("" if "@" in name else " ".join(name.split())).partition(" ")
    return first, last
