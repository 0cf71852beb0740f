"""Why a call can fail, and how each protocol says so."""

import logging
from typing import ClassVar

from grpc import StatusCode

from myoflow.errors import MyoflowError

log = logging.getLogger("myoflow.serving")


class Refusal(MyoflowError):
    """Bad input, unless a subclass says otherwise."""

    reason: ClassVar[str] = "invalid"
    http: ClassVar[int] = 400
    websocket: ClassVar[int] = 1008
    grpc: ClassVar[StatusCode] = StatusCode.INVALID_ARGUMENT


class Unauthenticated(Refusal):
    reason, http, grpc = "unauthenticated", 401, StatusCode.UNAUTHENTICATED


class Forbidden(Refusal):
    reason, http, grpc = "forbidden", 403, StatusCode.PERMISSION_DENIED


class NotFound(Refusal):
    reason, http, grpc = "not_found", 404, StatusCode.NOT_FOUND


class TooLarge(Refusal):
    reason, http, websocket, grpc = "too_large", 413, 1009, StatusCode.RESOURCE_EXHAUSTED


class TooMany(Refusal):
    reason, http, websocket, grpc = "too_many", 429, 1013, StatusCode.RESOURCE_EXHAUSTED


class Failure(Refusal):
    reason, http, websocket, grpc = "internal", 500, 1011, StatusCode.INTERNAL


class Stopping(Refusal):
    reason, http, websocket, grpc = "stopping", 503, 1012, StatusCode.UNAVAILABLE


def refusal_for(error: Exception) -> Refusal:
    """What the caller is told. Bad input is never logged, as it may quote personal data."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, MyoflowError):
        text = str(error)
        # gRPC carries the text in a header, and clients drop large ones.
        return Refusal(text if len(text) <= 600 else f"{text[:600]}…")
    log.error("a call failed", exc_info=error)
    if isinstance(error, OSError):
        return Failure(f"the server cannot use its profile folder ({error.strerror}). See its log.")
    return Failure("the server failed. See its log.")
