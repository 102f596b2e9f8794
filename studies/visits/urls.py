from django.urls import path

from common.routes import record_routes
from studies.visits import views

urlpatterns = [
    path("studies/<uuid:pk>/visits/", views.Schedule.as_view(), name="plannedvisit-list"),
    path("studies/<uuid:pk>/visits/add/", views.PlannedVisitAdd.as_view(), name="plannedvisit-add"),
    *record_routes("planned-visits", views.PlannedVisitDetail, views.PlannedVisitEdit),
    path("subjects/<uuid:pk>/visits/add/", views.VisitAdd.as_view(), name="visit-add"),
    *record_routes("visits", views.VisitDetail, views.VisitEdit),
]
