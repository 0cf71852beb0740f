"""A calibration that is scored and tried, but never stored."""

from myoflow.runtime.bundle import Bundle
from myoflow.runtime.calibration.data import CalibrationData, as_recordings
from myoflow.runtime.calibration.fitting import observe, profile_from
from myoflow.runtime.calibration.quality import Calibration, judge
from myoflow.runtime.profiles import wearer_name
from myoflow.runtime.wearer import Wearer
from myoflow.server.schemas import CalibrateRequest


def fit_trial(bundle: Bundle, request: CalibrateRequest) -> tuple[Wearer, Calibration]:
    """The wearer whom `/calibrate` would have made of the same request."""
    user, recordings = wearer_name(request.user), as_recordings(bundle, request.emg, request.acc)
    data = CalibrationData.of(bundle, recordings, bundle.gestures)
    observed = observe(bundle, user, data)
    verdict = judge(bundle, data, observed)
    return Wearer(bundle, profile_from(bundle, user, data, observed), "used"), verdict
