"""A partner's Flask app, with its own Flask-Login, Flask-SQLAlchemy and CSRF protection, that hosts the bridge.

Run it from the folder that holds idp-bridge.toml: docs/login-flask.md has the steps.
"""

import os
import re
from pathlib import Path
from time import time

import click
from flask import Flask, redirect, render_template_string, request, session
from flask_login import LoginManager, UserMixin, current_user, login_user, logout_user
from flask_sqlalchemy import SQLAlchemy
from flask_wtf import CSRFProtect
from sqlalchemy.orm import Mapped, mapped_column
from werkzeug.security import check_password_hash, generate_password_hash

from idp_bridge import Identity, IdpBridge

app = Flask(__name__)
app.config.update(SECRET_KEY=os.environ["SHOP_SECRET_KEY"], SQLALCHEMY_DATABASE_URI=f"sqlite:///{Path.cwd()}/shop.db")
db = SQLAlchemy(app)
logins = LoginManager(app)
CSRFProtect(app)


class User(db.Model, UserMixin):
    __table_args__ = ({"sqlite_autoincrement": True},)  # so that a deleted user's id is never given to another

    id: Mapped[int] = mapped_column(primary_key=True)
    email: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str]
    verified: Mapped[bool] = mapped_column(default=False)
    active: Mapped[bool] = mapped_column(default=True)
    first_name: Mapped[str | None]
    last_name: Mapped[str | None]


# All that the bridge needs is here.

bridge = IdpBridge(app, config="idp-bridge.toml", login_view="login")


def identity_of(user, auth_time=None):
    return Identity(
        subject=str(user.id),
        email=user.email,
        email_verified=user.verified,
        first_name=user.first_name,
        last_name=user.last_name,
        auth_time=auth_time,
    )


@bridge.identity_loader
def current_guest():
    return identity_of(current_user, session.get("signed_in_at")) if current_user.is_authenticated else None


@bridge.subject_loader
def guest_by_subject(subject):
    user = active_user(subject)
    return identity_of(user) if user else None


# The rest is the shop as it was before.

PAGE = """<!doctype html><title>Pizza Company</title>
<form method="post" action="{{ action }}">
  <input type="hidden" name="csrf_token" value="{{ csrf_token() }}">
  {% if action == "/logout" %}<button>Sign out</button>{% else %}
  <label>Email <input name="username" autocomplete="username" value="{{ request.args.login_hint }}"></label>
  <label>Password <input name="password" type="password" autocomplete="current-password"></label>
  <button>Sign in</button>
  {% endif %}
</form>"""


@logins.user_loader
def active_user(user_id):
    return db.session.scalar(db.select(User).filter_by(id=int(user_id), active=True))


@app.get("/")
def home():
    return render_template_string(PAGE, action="/logout") if current_user.is_authenticated else redirect("/login")


@app.route("/login", methods=["GET", "POST"])
def login():
    user = db.session.scalar(db.select(User).filter_by(email=request.form.get("username"), active=True))
    if user and check_password_hash(user.password_hash, request.form["password"]):
        login_user(user)
        session["signed_in_at"] = int(time())
        back = request.args.get("next", "")
        return redirect(back if re.match(r"/\w", back) else "/")  # a path on this site, and nothing else
    return render_template_string(PAGE, action="")


@app.post("/logout")
def logout():
    logout_user()
    session.pop("signed_in_at", None)
    return redirect("/")


@app.cli.command()
@click.argument("email")
@click.password_option()
def add_user(email, password):
    """Add a user whose email counts as verified."""
    db.create_all()
    db.session.add(User(email=email, password_hash=generate_password_hash(password), verified=True))
    db.session.commit()
