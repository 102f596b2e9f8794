from django.urls import path

from analytics.trends import views

urlpatterns = [
    path("subjects/<uuid:pk>/heart-failure/", views.HeartFailurePage.as_view(), name="subject-heart-failure"),
    path("subjects/<uuid:pk>/pad/", views.ArteryPage.as_view(), name="subject-pad"),
]
