from analytics.exports.models import Export
from common import writes


def populate(world):
    writes.create(world.investigator, Export(study=world.study, kind="audit"))
