from typing import Any

from accounts.permissions import Permission
from common.pages import Page
from rheograph.operations.status import status


class StatusPage(Page):
    template_name = "operations/status.html"
    title = "Status"
    permission = Permission.ADMINISTER

    def context(self) -> dict[str, Any]:
        return status()
