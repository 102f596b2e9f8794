from django.urls import path

from studies.queries import views

urlpatterns = [
    path("studies/<uuid:pk>/queries/", views.QueryList.as_view(), name="query-list"),
    path("subjects/<uuid:pk>/queries/add/", views.SubjectQuery.as_view(), name="subject-query"),
    path("sessions/<uuid:pk>/queries/add/", views.SessionQuery.as_view(), name="session-query"),
    path("queries/<uuid:pk>/", views.QueryDetail.as_view(), name="query-detail"),
]
