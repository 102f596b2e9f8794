from django.urls import path

from common.routes import record_routes
from studies.clinical import views

urlpatterns = [
    path("subjects/<uuid:pk>/observations/", views.ObservationList.as_view(), name="observation-list"),
    path("subjects/<uuid:pk>/observations/add/", views.ObservationAdd.as_view(), name="observation-add"),
    *record_routes("observations", views.ObservationDetail, views.ObservationEdit),
    path("subjects/<uuid:pk>/events/", views.ClinicalEventList.as_view(), name="clinicalevent-list"),
    path("subjects/<uuid:pk>/events/add/", views.ClinicalEventAdd.as_view(), name="clinicalevent-add"),
    *record_routes("clinical-events", views.ClinicalEventDetail, views.ClinicalEventEdit),
]
