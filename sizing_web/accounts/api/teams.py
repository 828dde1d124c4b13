from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from django.views.decorators.cache import never_cache
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from sizing_web.accounts import invitations, teams
from sizing_web.accounts.access import current_user, fetch
from sizing_web.accounts.api.serializers import (
    InvitationSerializer,
    MemberSerializer,
    NewInvitationSerializer,
    TeamSerializer,
    validated,
)
from sizing_web.accounts.models import Invitation, Membership, Role, Team


def _team(request: Request, team_id: int, role: Role = Role.VIEWER) -> Team:
    return fetch(request, Team.objects.all(), team_id, role)


def _described(request: Request, team: Team, status: int = 200) -> Response:
    counted = teams.teams_of(current_user(request)).get(pk=team.pk)
    return Response(TeamSerializer(counted).data, status)


class Teams(ListAPIView[Team]):
    """Your teams."""

    serializer_class = TeamSerializer

    def get_queryset(self) -> QuerySet[Team]:
        return teams.teams_of(current_user(self.request))

    @extend_schema(responses={201: TeamSerializer})
    def post(self, request: Request) -> Response:
        """Create a team, with you as its owner."""
        asked = validated(TeamSerializer(data=request.data))
        return _described(request, teams.create_team(current_user(request), asked["name"]), 201)


class OneTeam(APIView):
    serializer_class = TeamSerializer

    def get(self, request: Request, team_id: int) -> Response:
        """One of your teams."""
        return _described(request, _team(request, team_id))

    def patch(self, request: Request, team_id: int) -> Response:
        """Rename a team. For owners."""
        team = _team(request, team_id, Role.OWNER)
        team.name = validated(TeamSerializer(data=request.data))["name"]
        team.save(update_fields=["name"])
        return _described(request, team)

    @extend_schema(
        parameters=[OpenApiParameter("confirm", required=True, description="The team's name.")]
    )
    def delete(self, request: Request, team_id: int) -> Response:
        """Delete a team with all its projects and runs. For owners."""
        team = _team(request, team_id, Role.OWNER)
        teams.delete_team(team, request.query_params.get("confirm", ""))
        return Response(status=204)


class Members(ListAPIView[Membership]):
    """A team's members. People join through invitations."""

    serializer_class = MemberSerializer

    def get_queryset(self) -> QuerySet[Membership]:
        return teams.members_of(_team(self.request, self.kwargs["team_id"]))


class OneMember(APIView):
    serializer_class = MemberSerializer

    def patch(self, request: Request, team_id: int, user_id: int) -> Response:
        """Change a member's role. For owners. A team always keeps an owner."""
        member = teams.member_of(_team(request, team_id, Role.OWNER), user_id)
        teams.change_role(member, validated(MemberSerializer(data=request.data))["role"])
        return Response(MemberSerializer(member).data)

    def delete(self, request: Request, team_id: int, user_id: int) -> Response:
        """Remove a member, which is for owners, or give your own id to leave."""
        team = _team(request, team_id, Role.VIEWER if user_id == request.user.pk else Role.OWNER)
        teams.remove_member(teams.member_of(team, user_id))
        return Response(status=204)


class Invitations(ListAPIView[Invitation]):
    """A team's open invitations, without their links. For owners."""

    serializer_class = InvitationSerializer

    def get_queryset(self) -> QuerySet[Invitation]:
        team = _team(self.request, self.kwargs["team_id"], Role.OWNER)
        return invitations.pending().filter(team=team)

    @extend_schema(responses={201: NewInvitationSerializer})
    def post(self, request: Request, team_id: int) -> Response:
        """Make a link with which one person can join. For owners."""
        team = _team(request, team_id, Role.OWNER)
        asked = validated(InvitationSerializer(data=request.data))
        invitation, link = invitations.invite(request, team, **asked)
        return Response({**InvitationSerializer(invitation).data, "link": link}, 201)


class OneInvitation(APIView):
    @extend_schema(responses={204: None})
    def delete(self, request: Request, team_id: int, invitation_id: int) -> Response:
        """Revoke an invitation. For owners."""
        team = _team(request, team_id, Role.OWNER)
        get_object_or_404(team.invitations, pk=invitation_id).delete()
        return Response(status=204)


TEAM = "teams/<int:team_id>/"
urlpatterns = [
    path("teams/", Teams.as_view(), name="api-teams"),
    path(TEAM, OneTeam.as_view(), name="api-team"),
    path(f"{TEAM}members/", Members.as_view(), name="api-members"),
    path(f"{TEAM}members/<int:user_id>/", OneMember.as_view(), name="api-member"),
    path(f"{TEAM}invitations/", never_cache(Invitations.as_view()), name="api-invitations"),
    path(f"{TEAM}invitations/<int:invitation_id>/", OneInvitation.as_view(), name="api-invitation"),
]
