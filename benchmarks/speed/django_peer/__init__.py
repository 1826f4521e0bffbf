"""django-oauth-toolkit, set up to do the same work as the bridge as fast as it can."""
