from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from biosignal.kinds import KINDS
from common import files
from common.api.filters import filter_by
from common.api.serializers import InstantField, VisibleRecordField
from common.api.views import ReadViewSet
from studies.api.files import TakesFiles
from studies.api.sessions import ChannelSerializer, RecordingSerializer
from studies.intake import batches, services
from studies.intake.api.sheets import SheetSerializer
from studies.intake.models import Upload
from studies.intake.review import Status, review
from studies.models import Recording, Session, Study, Subject


def _texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


class QuestionSerializer(serializers.Serializer):
    text = serializers.CharField()
    option = serializers.CharField(help_text="The key of `read_options` that answers it.")
    choices = serializers.DictField(child=serializers.CharField(), help_text="Each value, and what it means.")


class ChannelOutlineSerializer(ChannelSerializer):
    mean = None  # type: ignore[assignment]


class ContentsSerializer(serializers.Serializer):
    format = serializers.CharField(required=False)
    started_at = serializers.CharField(
        allow_null=True, help_text="As the file states it, perhaps with no offset."
    )
    duration_s = serializers.FloatField(allow_null=True)
    channels = ChannelOutlineSerializer(many=True, required=False)
    warnings = _texts(required=False)


class ReviewSerializer(serializers.Serializer):
    status = serializers.ChoiceField(Status.choices)
    problems = _texts(help_text="It cannot be accepted while there are any.")
    doubts = _texts(help_text="Accepting it confirms it in spite of these.")
    notices = _texts(help_text="What accepting it makes up for lack of an answer, such as a time of day.")
    roles = serializers.DictField(child=serializers.CharField(), help_text="Role to label, given or guessed.")
    session = serializers.UUIDField(
        source="existing_session_id", allow_null=True, help_text="Null if it makes one."
    )


class WaitingSerializer(serializers.ModelSerializer):
    subject = VisibleRecordField(queryset=Subject.objects.all(), allow_null=True, required=False)
    session = VisibleRecordField(queryset=Session.objects.all(), allow_null=True, required=False)
    started_at = InstantField(allow_null=True, required=False)
    channel_roles = serializers.DictField(child=serializers.CharField(), required=False)
    question = QuestionSerializer(read_only=True, allow_null=True)
    contents = ContentsSerializer(read_only=True)
    review = serializers.SerializerMethodField()

    class Meta:
        model = Upload
        fields = [
            *("id", "study", "name", "sha256", "subject", "session", "kind", "source", "day", "started_at"),
            *(
                "read_options",
                "channel_roles",
                "is_remembered",
                "question",
                "contents",
                "review",
                "created_at",
            ),
        ]

    @extend_schema_field(ReviewSerializer)
    def get_review(self, upload: Upload) -> Any:
        return ReviewSerializer(review(self.context["request"].user, upload)).data


class SendingSerializer(serializers.Serializer):
    study = VisibleRecordField(queryset=Study.objects.all(), required=False, help_text="To match by name.")
    session = VisibleRecordField(
        queryset=Session.objects.all(), required=False, help_text="Instead of a study."
    )
    file = serializers.ListField(child=serializers.FileField(allow_empty_file=True), allow_empty=False)
    kind = serializers.ChoiceField(list(KINDS), required=False)
    source = serializers.ChoiceField(Recording.Source.choices, required=False)  # type: ignore[assignment]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("study" in attrs) == ("session" in attrs):
            raise serializers.ValidationError("Give either a study or a session.")
        return attrs


class SentSerializer(serializers.Serializer):
    results = WaitingSerializer(many=True)


class ManifestOutcomeSerializer(SentSerializer):
    unused_lines = serializers.ListField(child=serializers.IntegerField())


class UploadViewSet(TakesFiles, ReadViewSet):
    """Files that wait to be checked, seen only by their sender. `POST recordings/` skips this step."""

    model = Upload
    serializer_class = WaitingSerializer
    filterset_class = filter_by(Upload, "study", "subject", "session")

    def visible_rows(self) -> Any:
        return Upload.objects.visible_to(self.user).with_parents().order_by("created_at", "id")

    @cached_property
    def arrivals(self) -> list[services.Arrival]:
        fields = self.parse(SendingSerializer)
        place = fields.pop("study", None) or fields.pop("session")
        return services.receive(self.user, place, fields.pop("file"), self.temporary_files, **fields)

    def prepare(self) -> None:
        if self.action == "create":
            _ = self.arrivals

    @extend_schema(request={"multipart/form-data": SendingSerializer}, responses={201: SentSerializer})
    def create(self, request: Request) -> Response:
        """Repeat `file` for several. WFDB files are joined. If any cannot be read, none is kept."""
        if refusals := [f"{each.upload}: {each.refusal}" for each in self.arrivals if each.refusal]:
            raise serializers.ValidationError({"file": refusals})
        sent = {"results": [services.keep(arrival) for arrival in self.arrivals]}
        return Response(
            SentSerializer(sent, context=self.get_serializer_context()).data, status.HTTP_201_CREATED
        )

    def partial_update(self, request: Request, pk: str) -> Response:
        """Answers its question, or corrects where it goes and how it is read."""
        upload = self.get_object()
        return self.present(services.correct(self.user, upload, self.parse(WaitingSerializer, partial=True)))

    def destroy(self, request: Request, pk: str) -> Response:
        services.discard(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None, responses={201: RecordingSerializer, 200: RecordingSerializer})
    @action(detail=True, methods=["post"])
    def accept(self, request: Request, pk: str) -> Response:
        """Makes the recording, and its session if need be, and remembers the layout. 200 if it was there."""
        recording, is_new = services.accept_waiting(self.user, self.get_object(), confirmed=True)
        body = RecordingSerializer(recording, context=self.get_serializer_context()).data
        return Response(body, status.HTTP_201_CREATED if is_new else status.HTTP_200_OK)

    @extend_schema(request={"multipart/form-data": SheetSerializer}, responses=ManifestOutcomeSerializer)
    @action(detail=False, methods=["post"])
    def manifest(self, request: Request) -> Response:
        """Matches the waiting files of a study by a sheet with the columns file, subject and date."""
        fields = self.parse(SheetSerializer)
        with files.temporary_copy(fields["file"]) as path:
            unused = batches.apply_manifest(self.user, fields["study"], path, fields.get("read_options", {}))
        outcome = {"results": batches.waiting(self.user, fields["study"]), "unused_lines": unused}
        return Response(ManifestOutcomeSerializer(outcome, context=self.get_serializer_context()).data)
