from typing import Any

from rest_framework.request import Request
from rest_framework.serializers import Serializer


def parse_query(request: Request, serializer_class: type[Serializer]) -> dict[str, Any]:
    """What `ApiViewSet.parse` does for a body, for the parameters in the URL."""
    serializer = serializer_class(data=request.query_params)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
