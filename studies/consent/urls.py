from django.urls import path

from common.routes import record_routes
from studies.consent import views

urlpatterns = [
    path("studies/<uuid:pk>/consent-forms/", views.VersionList.as_view(), name="consentversion-list"),
    path("studies/<uuid:pk>/consent-forms/add/", views.VersionAdd.as_view(), name="consentversion-add"),
    *record_routes("consent-forms", views.VersionDetail, views.VersionEdit),
    path("subjects/<uuid:pk>/consents/add/", views.ConsentAdd.as_view(), name="consent-add"),
    *record_routes("consents", views.ConsentDetail, views.ConsentEdit),
    path("subjects/<uuid:pk>/withdraw/", views.Withdraw.as_view(), name="subject-withdraw"),
]
