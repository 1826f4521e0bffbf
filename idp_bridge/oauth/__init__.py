"""OAuth 2 and OpenID Connect on Authlib: a file for each grant and endpoint."""
