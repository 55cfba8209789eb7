"""Four features proposed for telling ALS from normal EMG, and their cross-validation.

This is a research tool and not a diagnosis. No accuracy is claimed for it.
"""

from emgcodec.analysis.screening.features import RecordFeatures, record_features
from emgcodec.analysis.screening.validation import NOTICE, Scores, cross_validate

__all__ = ["NOTICE", "RecordFeatures", "Scores", "cross_validate", "record_features"]
