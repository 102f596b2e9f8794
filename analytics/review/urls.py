from django.urls import path

from analytics.review import views

urlpatterns = [
    path("recordings/<uuid:pk>/signal/", views.SignalPage.as_view(), name="recording-signal"),
    path("recordings/<uuid:pk>/window/", views.WindowData.as_view(), name="recording-window"),
    path("runs/<uuid:pk>/marks/", views.MarksData.as_view(), name="run-marks"),
    path("runs/<uuid:pk>/signal/", views.RunSignal.as_view(), name="run-signal"),
]
