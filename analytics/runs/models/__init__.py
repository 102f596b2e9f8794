from analytics.runs.models.measurement import Measurement
from analytics.runs.models.run import Run, algorithm_choices
from analytics.runs.models.setting import AnalysisSetting, validate_params

__all__ = ["AnalysisSetting", "Measurement", "Run", "algorithm_choices", "validate_params"]
