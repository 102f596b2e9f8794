from django.urls import path

from studies.history import views

urlpatterns = [
    path("studies/<uuid:pk>/audit/", views.StudyTrail.as_view(), name="study-audit"),
    path("audit/", views.InstallationTrail.as_view(), name="installation-audit"),
]
