from django.urls import path

from common.routes import record_routes
from studies.safety import views

urlpatterns = [
    path("studies/<uuid:pk>/adverse-events/", views.EventList.as_view(), name="adverseevent-list"),
    path("subjects/<uuid:pk>/adverse-events/add/", views.EventAdd.as_view(), name="adverseevent-add"),
    *record_routes("adverse-events", views.EventDetail, views.EventEdit),
    path("studies/<uuid:pk>/deficiencies/", views.DeficiencyList.as_view(), name="devicedeficiency-list"),
    path("studies/<uuid:pk>/deficiencies/add/", views.DeficiencyAdd.as_view(), name="devicedeficiency-add"),
    *record_routes("deficiencies", views.DeficiencyDetail, views.DeficiencyEdit),
]
