import gc

import pytest
from django.core.management.commands import flush
from django.db import connection

from rheograph.launcher.database import GC_THRESHOLD
from tests.world import World

pytest_plugins = ["tests.browser"]
SLOW_FIXTURES = {"page", "full_world"}

gc.set_threshold(GC_THRESHOLD)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The slow files start first, so that no process is left working through one alone at the end."""
    slow = {
        item.path
        for item in items
        if SLOW_FIXTURES & set(item.fixturenames) or hasattr(item.module, "running_site")
    }
    items.sort(key=lambda item: item.path not in slow)
    gc.freeze()


@pytest.fixture
def world(db):
    return World()


@pytest.fixture
def committed_world(transactional_db):
    """For threads, forked jobs and live servers, which cannot see into a test's transaction."""
    from devices.catalogue import add_missing_types

    add_missing_types()
    return World()


@pytest.fixture(scope="session", autouse=True)
def _let_tests_empty_the_trail():
    """Emptying the database after a committing test needs the trail's guards off. They come back after."""
    guarded_flush = flush.Command.handle

    def unguarded_flush(command, **options):
        with connection.cursor() as cursor:
            on_table = " ON audit_auditevent" if connection.vendor == "postgresql" else ""
            for trigger in ("audit_no_delete", "audit_no_change"):
                cursor.execute(f"DROP TRIGGER IF EXISTS {trigger}{on_table}")
        return guarded_flush(command, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flush.Command, "handle", unguarded_flush)
        yield
