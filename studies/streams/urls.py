from django.urls import path

from common.routes import record_routes
from studies.streams.views import assignments, fleet, quarantine

urlpatterns = [
    path("devices/", fleet.FleetPage.as_view(), name="device-list"),
    path("devices/<uuid:pk>/live/", fleet.LivePage.as_view(), name="device-live"),
    path("devices/<uuid:pk>/live/update/", fleet.LiveUpdate.as_view(), name="device-live-update"),
    path("devices/<uuid:pk>/assign/", assignments.DeviceAssign.as_view(), name="device-assign"),
    path("studies/<uuid:pk>/assignments/", assignments.AssignmentList.as_view(), name="assignment-list"),
    path("subjects/<uuid:pk>/assignments/add/", assignments.AssignmentAdd.as_view(), name="assignment-add"),
    *record_routes("assignments", assignments.AssignmentDetail, assignments.AssignmentEdit, void=False),
    path("assignments/<uuid:pk>/end/", assignments.AssignmentEnd.as_view(), name="assignment-end"),
    path("assignments/<uuid:pk>/void/", assignments.AssignmentVoid.as_view(), name="assignment-void"),
    path("quarantine/", quarantine.QuarantineList.as_view(), name="quarantineitem-list"),
    *record_routes("quarantine", quarantine.QuarantineDetail, void=False),
    path(
        "quarantine/<uuid:pk>/release/", quarantine.QuarantineRelease.as_view(), name="quarantineitem-release"
    ),
    path("quarantine/<uuid:pk>/void/", quarantine.QuarantineVoid.as_view(), name="quarantineitem-void"),
]
