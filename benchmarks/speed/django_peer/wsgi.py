import os

from django.apps import apps
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application

os.environ["DJANGO_SETTINGS_MODULE"] = f"{__package__}.settings"
application = get_wsgi_application()

call_command("migrate", verbosity=0, skip_checks=True)
apps.get_model("oauth2_provider", "Application").objects.create(
    client_id=os.environ["PEER_CLIENT_ID"],
    client_secret=os.environ["PEER_CLIENT_SECRET"],
    hash_client_secret=False,
    redirect_uris=os.environ["PEER_REDIRECT_URI"],
    client_type="confidential",
    authorization_grant_type="authorization-code",
    algorithm="RS256",
)
