from contextlib import ExitStack

from studies.intake import services
from tests.studies.intake.files import bare_csv, sent


def populate(world):
    with ExitStack() as stack:
        services.keep(
            *services.receive(world.investigator, world.session, [sent("bare.csv", bare_csv())], stack)
        )
