from django.urls import path

from analytics.exports import views

urlpatterns = [
    path("studies/<uuid:pk>/exports/", views.Exports.as_view(), name="export-list"),
    path("exports/<uuid:pk>/file/", views.ExportFile.as_view(), name="export-file"),
]
