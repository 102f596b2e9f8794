from django.http import FileResponse

from accounts.models import User
from audit import trail
from common import files
from common.records import Record


def download(
    user: User, record: Record, sha256: str, file_name: str, content_type: str = "application/octet-stream"
) -> FileResponse:
    """Hands out one of the record's stored files, and audits that. The caller has checked the user's role."""
    content = files.open_stored(sha256)
    trail.append(user, "download", record, after={"file": file_name})
    return FileResponse(content, as_attachment=True, filename=file_name, content_type=content_type)
