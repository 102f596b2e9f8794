from django.apps import AppConfig


class RheographConfig(AppConfig):
    name = "rheograph"

    def ready(self) -> None:
        from rheograph.celery import app

        # Celery's current app belongs to one thread. The default serves the web server's threads too.
        app.set_default()
