from analytics.runs.models import AnalysisSetting
from common import writes


def populate(world):
    writes.create(world.investigator, AnalysisSetting(study=world.study, algorithm="ecg"))
