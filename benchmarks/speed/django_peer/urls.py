import secrets
from datetime import timedelta
from urllib.parse import parse_qsl, urlsplit

from django.contrib.auth import login
from django.contrib.auth.models import User
from django.db.transaction import atomic
from django.http import HttpRequest, HttpResponseRedirect
from django.urls import path
from django.utils import timezone
from oauth2_provider import views
from oauth2_provider.models import AccessToken, Application


def first_visit(request: HttpRequest) -> HttpResponseRedirect:
    """In place of the sign-in and consent pages, which are not measured. The toolkit takes a live token as consent."""
    asked = dict(parse_qsl(urlsplit(request.GET["next"]).query))
    user = User.objects.create_user(asked["login_hint"], asked["login_hint"], first_name="Pat", last_name="Sample")
    login(request, user)
    AccessToken.objects.create(
        user=user,
        application=Application.objects.get(),
        token=secrets.token_hex(),
        scope=asked["scope"],
        expires=timezone.now() + timedelta(days=1),
    )
    return HttpResponseRedirect(request.GET["next"])


urlpatterns = [
    path("token", atomic(views.TokenView.as_view())),  # one commit for all of a request's writes
    path("userinfo", views.UserInfoView.as_view()),
    path("authorize", views.AuthorizationView.as_view()),
    path("jwks", views.JwksInfoView.as_view()),
    path("login", first_visit),
]
