from analytics.comparisons.models.adjustments import ClockCorrection, Exclusion, Scaling
from analytics.comparisons.models.comparison import Comparison
from analytics.comparisons.models.diary import DiaryEntry
from analytics.comparisons.models.report import Report

__all__ = ["ClockCorrection", "Comparison", "DiaryEntry", "Exclusion", "Report", "Scaling"]
