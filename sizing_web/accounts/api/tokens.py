from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from django.views.decorators.cache import never_cache
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import PermissionDenied
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from sizing_web.accounts.access import current_user
from sizing_web.accounts.api.serializers import (
    MeSerializer,
    NewTokenSerializer,
    TokenSerializer,
    validated,
)
from sizing_web.accounts.models import ApiToken
from sizing_web.accounts.tokens import create_token


class Me(APIView):
    @extend_schema(responses=MeSerializer)
    def get(self, request: Request) -> Response:
        """The user that you act as."""
        return Response(MeSerializer(current_user(request)).data)


class Tokens(ListAPIView[ApiToken]):
    """Your API tokens, without their secrets."""

    serializer_class = TokenSerializer

    def get_queryset(self) -> QuerySet[ApiToken]:
        return current_user(self.request).tokens.all()

    @extend_schema(request=TokenSerializer, responses={201: NewTokenSerializer})
    def post(self, request: Request) -> Response:
        """Make a token. This needs a logged-in browser: a token cannot make tokens."""
        if request.auth:
            raise PermissionDenied("A token cannot make tokens. Log in to make one.")
        asked = validated(TokenSerializer(data=request.data))
        token, secret = create_token(current_user(request), **asked)
        return Response({**TokenSerializer(token).data, "token": secret}, 201)


class OneToken(APIView):
    @extend_schema(responses={204: None})
    def delete(self, request: Request, token_id: int) -> Response:
        """Revoke one of your tokens."""
        get_object_or_404(current_user(request).tokens, pk=token_id).delete()
        return Response(status=204)


urlpatterns = [
    path("me/", Me.as_view(), name="api-me"),
    path("tokens/", never_cache(Tokens.as_view()), name="api-tokens"),
    path("tokens/<int:token_id>/", OneToken.as_view(), name="api-token"),
]
