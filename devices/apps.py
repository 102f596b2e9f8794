from django.apps import AppConfig
from django.db.models.signals import post_migrate


class DevicesConfig(AppConfig):
    name = "devices"

    def ready(self) -> None:
        from devices.catalogue import add_missing_types

        post_migrate.connect(add_missing_types, sender=self)
