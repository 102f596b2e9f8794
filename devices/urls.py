from django.urls import path

from common.routes import record_routes
from devices import views

urlpatterns = [
    path("device-types/", views.DeviceTypeList.as_view(), name="devicetype-list"),
    path("device-types/add/", views.DeviceTypeAdd.as_view(), name="devicetype-add"),
    *record_routes("device-types", views.DeviceTypeDetail, views.DeviceTypeEdit, void=False),
    path("devices/", views.DeviceList.as_view(), name="device-list"),
    path("devices/add/", views.DeviceAdd.as_view(), name="device-add"),
    *record_routes("devices", views.DeviceDetail, views.DeviceEdit, void=False),
]
