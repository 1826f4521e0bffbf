import os
import secrets
from pathlib import Path

from joserfc.jwk import RSAKey

DEBUG = False
USE_I18N = False
SECRET_KEY = secrets.token_hex()
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = f"{__package__}.urls"
LOGIN_URL = "/login"
INSTALLED_APPS = ["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions", "oauth2_provider"]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
]
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": Path(os.environ["PEER_FOLDER"], "django.db"),
        "CONN_MAX_AGE": None,
        "OPTIONS": {
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",  # as durable as the bridge
            "transaction_mode": "IMMEDIATE",
            "timeout": 20,
        },
    }
}
OAUTH2_PROVIDER = {
    "OIDC_ENABLED": True,
    "OIDC_ISS_ENDPOINT": os.environ["PEER_ISSUER"],
    "OIDC_RSA_PRIVATE_KEY": RSAKey.generate_key(2048).as_pem(private=True).decode(),
    "OAUTH2_VALIDATOR_CLASS": f"{__package__}.validator.Validator",
    "SCOPES": {"openid": "Who you are", "profile": "Your name", "email": "Your email"},
    "REQUEST_APPROVAL_PROMPT": "auto",
    "ROTATE_REFRESH_TOKEN": True,
}
