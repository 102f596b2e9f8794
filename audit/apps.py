from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AuditConfig(AppConfig):
    name = "audit"

    def ready(self) -> None:
        from audit.triggers import install_triggers

        # Not in a migration: SQLite drops a table's triggers whenever a later migration rebuilds it.
        post_migrate.connect(install_triggers, sender=self)
