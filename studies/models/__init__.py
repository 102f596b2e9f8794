from studies.models.base import StudyRecord
from studies.models.recording import Recording
from studies.models.reference import Reference
from studies.models.session import Session
from studies.models.study import Membership, Site, Study
from studies.models.subject import Subject

__all__ = ["Membership", "Recording", "Reference", "Session", "Site", "Study", "StudyRecord", "Subject"]
