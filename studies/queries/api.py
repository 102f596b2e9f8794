from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from common.api.filters import filter_by
from common.api.serializers import RecordSerializer
from common.api.views import Creates, ReadViewSet
from studies.queries import services
from studies.queries.models import Query, QueryNote


class QueryNoteSerializer(serializers.ModelSerializer):
    author = serializers.CharField(source="created_by.username", read_only=True)

    class Meta:
        model = QueryNote
        fields = ["status", "text", "author", "created_at"]


class QuerySerializer(RecordSerializer):
    notes = QueryNoteSerializer(many=True, read_only=True)

    class Meta:
        model = Query
        fields = ["subject", "session", "text", "status", "notes"]


class QueryViewSet(Creates, ReadViewSet):
    model = Query
    serializer_class = QuerySerializer
    filterset_class = filter_by(Query, "subject", "session", "status", study="subject__study")

    def visible_rows(self) -> Any:
        return super().visible_rows().prefetch_related("notes__created_by")

    @extend_schema(request=QueryNoteSerializer)
    @action(detail=True, methods=["post"])
    def reply(self, request: Request, pk: str) -> Response:
        """Answers, closes or reopens it, according to `status`."""
        return self.present(services.reply(self.user, self.get_object(), **self.parse(QueryNoteSerializer)))


ROUTES = {"queries": QueryViewSet}
