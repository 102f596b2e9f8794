from typing import Any

from rest_framework import serializers

from accounts.models import User
from common.api.filters import filter_by
from common.api.serializers import RecordSerializer
from common.api.views import Changes, Creates, ReadViewSet, RecordViewSet
from studies import services
from studies.models import Membership, Site, Study, Subject


class StudySerializer(RecordSerializer):
    class Meta:
        model = Study
        fields = ["code", "name", "time_zone", "description", "is_blinded", "is_simulated", "locked_at"]
        extra_kwargs: dict[str, Any] = {"code": {"validators": []}}  # uniqueness is checked after the role


class StudyViewSet(Creates, Changes, ReadViewSet):
    """An admin creates a study, and becomes its investigator."""

    model = Study
    serializer_class = StudySerializer
    filterset_class = filter_by(Study, "code")

    def add(self, fields: dict[str, Any]) -> Study:
        return services.create_study(self.user, **fields)


class SiteSerializer(RecordSerializer):
    class Meta:
        model = Site
        fields = ["study", "name", "time_zone"]
        fixed = ["study"]


class SiteViewSet(RecordViewSet):
    model = Site
    serializer_class = SiteSerializer
    filterset_class = filter_by(Site, "study")


class MemberSerializer(RecordSerializer):
    username = serializers.SlugRelatedField(
        "username", source="user", queryset=User.objects.filter(is_active=True)
    )

    class Meta:
        model = Membership
        fields = ["study", "username", "role", "site"]
        fixed = ["study", "user"]


class MembershipViewSet(RecordViewSet):
    """A role in a study: at one site, or at all where `site` is null. Voiding it removes the member."""

    model = Membership
    serializer_class = MemberSerializer
    filterset_class = filter_by(Membership, "study", "role")

    def visible_rows(self) -> Any:
        return super().visible_rows().select_related("user")


class SubjectSerializer(RecordSerializer):
    class Meta:
        model = Subject
        fields = [
            *("study", "site", "code", "cohort", "birth_year", "sex"),
            *("height_cm", "weight_kg", "consented_at", "withdrawn_at"),
        ]
        fixed = ["study"]
        extra_kwargs = {"site": {"required": False, "help_text": "By default, the first at which you enrol."}}


class SubjectViewSet(RecordViewSet):
    model = Subject
    serializer_class = SubjectSerializer
    filterset_class = filter_by(Subject, "study", "site", "code", "cohort")

    def add(self, fields: dict[str, Any]) -> Subject:
        return services.enrol(self.user, **fields)
