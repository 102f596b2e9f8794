from django.urls import path

from analytics.comparisons import views

urlpatterns = [path("studies/<uuid:pk>/agreement/", views.AgreementPage.as_view(), name="study-agreement")]
