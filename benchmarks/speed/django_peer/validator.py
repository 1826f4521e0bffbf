from typing import Any

from oauth2_provider.oauth2_validators import OAuth2Validator


class Validator(OAuth2Validator):
    def get_userinfo_claims(self, request: Any) -> dict[str, object]:
        """The same claims as the bridge gives, and as there, in userinfo alone."""
        user = request.user
        names = {"name": user.get_full_name(), "given_name": user.first_name, "family_name": user.last_name}
        return {"sub": str(user.pk), "email": user.email, "email_verified": True, **names}
