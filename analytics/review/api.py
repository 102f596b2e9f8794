from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.review import services
from analytics.review.windows import WindowQuery, read_window
from analytics.runs.api import RunSerializer
from analytics.runs.models import Run
from common.api.query import parse_query
from common.api.serializers import ReasonSerializer
from common.api.views import ApiViewSet
from studies.models import Recording


class MarkChangeSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="A key of the result's `events`.")
    from_s = serializers.FloatField()
    to_s = serializers.FloatField(allow_null=True, default=None, help_text="Null drops the mark.")


class StretchSerializer(serializers.Serializer):
    start = serializers.FloatField()
    end = serializers.FloatField()


class CorrectionsSerializer(ReasonSerializer):
    marks = MarkChangeSerializer(many=True, default=list)
    rejected = StretchSerializer(many=True, default=list)


class RunReviewViewSet(ApiViewSet):
    model = Run
    serializer_class = RunSerializer

    @extend_schema(request=CorrectionsSerializer, responses={201: RunSerializer})
    @action(detail=True, methods=["post"])
    def correct(self, request: Request, pk: str) -> Response:
        """Moves or drops marks and rejects stretches. That makes a new run, and this one stays."""
        run = services.correct(self.user, self.get_object(), **self.parse(CorrectionsSerializer))
        return self.present(run, status.HTTP_201_CREATED)


class WindowChannelSerializer(serializers.Serializer):
    label = serializers.CharField()  # type: ignore[assignment]
    unit = serializers.CharField(allow_null=True)
    t = serializers.ListField(child=serializers.FloatField())
    value = serializers.ListField(child=serializers.FloatField(allow_null=True))


class WindowSerializer(serializers.Serializer):
    channels = WindowChannelSerializer(many=True)


class RecordingWindowViewSet(ApiViewSet):
    model = Recording

    @extend_schema(parameters=[WindowQuery], responses=WindowSerializer)
    @action(detail=True)
    def window(self, request: Request, pk: str) -> Response:
        """A stretch of each channel for drawing, thinned to its minima and maxima where it is long."""
        recording, query = self.get_object(), parse_query(request, WindowQuery)
        return Response({"channels": read_window(recording, **query)})


ROUTES = {"runs": RunReviewViewSet, "recordings": RecordingWindowViewSet}
