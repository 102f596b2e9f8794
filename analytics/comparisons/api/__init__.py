from analytics.comparisons.api import comparisons, records

ROUTES = {
    "studies": comparisons.StudyAgreementViewSet,
    "comparisons": comparisons.ComparisonViewSet,
    "exclusions": records.ExclusionViewSet,
    "scalings": records.ScalingViewSet,
    "clock-corrections": records.ClockCorrectionViewSet,
    "diary-entries": records.DiaryEntryViewSet,
    "diary-sheets": records.DiarySheetViewSet,
    "reports": records.ReportViewSet,
}
