TIE_FACTOR: float
TOTAL_RANGE: tuple[float, float]
SCALE_RATIO_RANGE: tuple[float, float]
PARAMETER_RANGE: tuple[float, float]
RATE_GAP: float
STEP_SLACK: float
