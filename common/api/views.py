"""View sets that read through `visible_to` and write through `common.writes`."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, cast

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import User
from common import writes
from common.api import idempotency
from common.api.serializers import ChangeSerializer, ReasonSerializer


class ApiViewSet(viewsets.GenericViewSet):
    model: ClassVar[Any] = None
    is_idempotent = True
    lookup_value_converter = "uuid"
    post: Callable[..., Response]

    @property
    def user(self) -> User:
        return cast("User", self.request.user)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        is_keyed = self.is_idempotent and idempotency.HEADER in request.headers
        if is_keyed and request.method == "POST" and hasattr(self, "post"):
            self.prepare()
            handle = partial(self.post, request, *args, **kwargs)
            self.post = lambda *_, **__: idempotency.answer_once(request, self.user, handle)

    def prepare(self) -> None:
        """Slow work that an idempotent POST should do before it takes the write lock."""

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return self.model.objects.none()
        return self.visible_rows()

    def visible_rows(self) -> Any:
        """Lists leave out what was voided; it can still be fetched by id."""
        rows = self.model.objects.visible_to(self.user).with_parents().order_by("created_at", "id")
        return rows.live() if self.action == "list" else rows

    def filter_queryset(self, queryset: Any) -> Any:
        return super().filter_queryset(queryset) if self.action == "list" else queryset

    def parse(self, serializer_class: type[serializers.BaseSerializer], **options: Any) -> dict[str, Any]:
        serializer = serializer_class(
            data=self.request.data, context=self.get_serializer_context(), **options
        )
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def present(self, record: Any, status_code: int = status.HTTP_200_OK) -> Response:
        return Response(self.get_serializer(record).data, status_code)


class ReadViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, ApiViewSet):
    pass


class Creates(ApiViewSet):
    def create(self, request: Request) -> Response:
        return self.present(self.add(self.parse(self.get_serializer_class())), status.HTTP_201_CREATED)

    def add(self, fields: dict[str, Any]) -> Any:
        return writes.create(self.user, self.model(**fields))


class Changes(ApiViewSet):
    def partial_update(self, request: Request, pk: str) -> Response:
        """Changes the fields that are given. It needs a `reason`."""
        record = self.get_object()
        record.require(self.user, record.write_permission)
        changes = self.parse(self.get_serializer_class(), instance=record, partial=True)
        return self.present(self.change(record, changes, **self.parse(ChangeSerializer)))

    def change(self, record: Any, changes: dict[str, Any], **why: Any) -> Any:
        return writes.change(self.user, record, changes, **why)


class Voids(ApiViewSet):
    @extend_schema(request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def void(self, request: Request, pk: str) -> Response:
        """Takes it out of lists and analyses. Nothing is deleted."""
        return self.present(writes.void(self.user, self.get_object(), **self.parse(ReasonSerializer)))


class RecordViewSet(Creates, Changes, Voids, ReadViewSet):
    pass
