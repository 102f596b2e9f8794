from django.urls import path

from rheograph.operations.views import StatusPage

urlpatterns = [path("status/", StatusPage.as_view(), name="status")]
