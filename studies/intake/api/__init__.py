from studies.intake.api.sheets import ReferenceSheetViewSet, SubjectSheetViewSet
from studies.intake.api.uploads import UploadViewSet

ROUTES = {
    "uploads": UploadViewSet,
    "subject-sheets": SubjectSheetViewSet,
    "reference-sheets": ReferenceSheetViewSet,
}
