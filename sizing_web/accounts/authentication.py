"""`Authorization: Bearer <token>` for the API."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from sizing_web.accounts.models import ApiToken, User
from sizing_web.accounts.tokens import find_token, note_use


class TokenAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        words = request.headers.get("Authorization", "").split()
        if not words or words[0].lower() not in ("bearer", "token"):
            return None
        if len(words) != 2:
            raise AuthenticationFailed("The header must read 'Authorization: Bearer <token>'.")
        token = find_token(words[1])
        if not token:
            raise AuthenticationFailed("The token is unknown or was revoked.")
        if token.expired:
            raise AuthenticationFailed("The token has expired.")
        note_use(token)
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return 'Bearer realm="Sizewell"'


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "A personal token, made under API tokens in the account menu."
        return {"type": "http", "scheme": "bearer", "description": description}
