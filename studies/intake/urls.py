from django.urls import path

from studies.intake import views

urlpatterns = [path("sessions/<uuid:pk>/upload/", views.Upload.as_view(), name="recording-upload")]
