"""The choices that the estimators offer, which the study file shares."""

from typing import Literal

MappingName = Literal["euler", "exact"]
Drift = Literal["test", "free", "zero"]
Estimator = Literal["maximum-likelihood", "median-unbiased"]
Rounding = float | Literal["auto"] | None
FINEST_STEP = 1e-12
"""A finer step than this leaves the interval likelihood no digits."""

AdfTrend = Literal["n", "c", "ct"]
LagRule = Literal["aic", "bic", "t-stat"]
AdfEngine = Literal["arch", "numpy"]

CollateralTrend = Literal["constant", "linear", "seasonal"]
