"""A partner's customer table, in SQLite."""

import sqlite3
from contextlib import closing

import bcrypt

PASSWORD = "correct horse battery"
PASSWORD_HASH = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode()


class Customers:
    def __init__(self, file):
        self.file = file
        self.execute(
            "CREATE TABLE customers (id INTEGER PRIMARY KEY, email, password_hash, email_verified, phone, "
            "phone_verified, first_name, last_name, thanx_user_id, active)"
        )

    def add(self, email, **columns):
        """A verified, active customer with both names, unless the columns say otherwise. Returns their id."""
        usual = {"password_hash": PASSWORD_HASH, "email_verified": 1, "active": 1}
        row = {"email": email, "first_name": "Pat", "last_name": "Sample", **usual, **columns}
        return self.execute(
            f"INSERT INTO customers ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values()
        )

    def change(self, current_email, /, **columns):
        assignments = ", ".join(f"{name} = ?" for name in columns)
        self.execute(f"UPDATE customers SET {assignments} WHERE email = ?", *columns.values(), current_email)

    def execute(self, statement, *values):
        with closing(sqlite3.connect(self.file, timeout=20)) as connection, connection:
            connection.execute("PRAGMA synchronous = OFF")
            return connection.execute(statement, values).lastrowid
