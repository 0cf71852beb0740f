"""The gRPC server, on the same event loop as HTTP.

`bentoml serve-grpc` refuses a `@bentoml.service`, so the service starts this one itself.
"""

import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

import grpc
import numpy as np
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from myoflow.arrays import Array
from myoflow.runtime.streaming.options import DecoderOptions
from myoflow.server import recognizer_pb2 as pb
from myoflow.server.access import check_token
from myoflow.server.api_errors import ApiError, Unauthenticated
from myoflow.server.endpoint import Answer, Endpoint
from myoflow.server.ports import in_use
from myoflow.server.session import Session

SERVICE = pb.DESCRIPTOR.services_by_name["Recognizer"].full_name

Context: TypeAlias = grpc.aio.ServicerContext


def unary(call: str, response: type) -> Callable[..., Any]:
    """Turn a method that gives an Answer into a handler that is timed and names its refusals."""

    def decorate(method: Callable[[Any, Any], Awaitable[Answer]]) -> Callable[..., Any]:
        async def handle(self: "Servicer", request: Any, context: Context) -> Any:
            start = time.perf_counter()
            try:
                answer = response(**await method(self, request))
            except Exception as error:
                return await self.abort(context, error)
            self.endpoint.metrics.answered("grpc", call, time.perf_counter() - start)
            return answer

        return handle

    return decorate


class Servicer:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint

    @unary("predict", pb.Prediction)
    async def Predict(self, request: pb.PredictRequest) -> Answer:
        return await self.endpoint.predict(*_window(request), request.user or None, _rate(request))

    @unary("predict_batch", pb.PredictBatchResponse)
    async def PredictBatch(self, request: pb.PredictBatchRequest) -> Answer:
        self.endpoint.check_batch(len(request.windows))
        windows = [_window(window) for window in request.windows]
        return await self.endpoint.predict_batch(windows, request.user or None, _rate(request))

    @unary("describe", pb.Model)
    async def DescribeModel(self, _: pb.DescribeModelRequest) -> Answer:
        return await self.endpoint.describe()

    @unary("calibrate", pb.Profile)
    async def Calibrate(self, request: pb.CalibrateRequest) -> Answer:
        emg, acc = (
            {name: _table(by_gesture[name], f"{field} of {name}") for name in sorted(by_gesture)}
            for field, by_gesture in (("emg", request.emg), ("acc", request.acc))
        )
        return await self.endpoint.calibrate(
            request.user, emg, acc, _rate(request), request.realign
        )

    @unary("list_profiles", pb.ListProfilesResponse)
    async def ListProfiles(self, _: pb.ListProfilesRequest) -> Answer:
        return await self.endpoint.profiles()

    @unary("delete_profile", pb.DeleteProfileResponse)
    async def DeleteProfile(self, request: pb.DeleteProfileRequest) -> Answer:
        return await self.endpoint.delete_profile(request.user)

    async def Stream(self, _: Any, context: Context) -> None:
        try:
            with self.endpoint.stream_slot():
                if (request := await context.read()) is grpc.aio.EOF:
                    return
                async with self._session(request.options).opened(_rate(request.options)) as session:
                    while True:
                        async for decision in session.push(*_window(request)):
                            await context.write(pb.Decision(**decision))
                        if (request := await context.read()) is grpc.aio.EOF:
                            break
                        if request.HasField("options"):
                            raise ApiError("options: send them in a stream's first message only.")
                    for decision in await session.finish():
                        await context.write(pb.Decision(**decision))
        except grpc.aio.BaseError:  # the caller has left
            return
        except Exception as error:
            await self.abort(context, error)

    async def abort(self, context: Context, error: Exception) -> None:
        api_error = self.endpoint.metrics.refused("grpc", error)
        await context.abort(api_error.grpc, str(api_error))

    def _session(self, options: pb.StreamOptions) -> Session:
        decoding = DecoderOptions(
            user=options.user or None,
            reject_below=options.reject_below,
            vote=options.vote or 1,
            adapt=options.adapt,
            resume=options.resume or None,
            gestures=list(options.gestures) or None,
            events=options.events,
            wake=list(options.wake) or None,
        )
        return Session(self.endpoint, "grpc", decoding, options.strength)


class TokenCheck(grpc.aio.ServerInterceptor):
    """Covers reflection too, and refuses before any message is read."""

    def __init__(self, servicer: Servicer) -> None:
        self._servicer = servicer

    async def intercept_service(self, continuation: Any, details: Any) -> Any:
        try:
            if not details.method.startswith(f"/{health.SERVICE_NAME}/"):
                offered = dict(details.invocation_metadata).get("authorization", "")
                check_token(self._servicer.endpoint.settings, offered)
        except Unauthenticated as error:
            api_error = error

            async def refuse(_: Any, context: Context) -> None:
                await self._servicer.abort(context, api_error)

            return grpc.stream_stream_rpc_method_handler(refuse)
        return await continuation(details)


class RpcServer:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, settings = endpoint, endpoint.settings
        servicer = Servicer(endpoint)
        options = {
            "grpc.max_receive_message_length": settings.max_bytes,
            "grpc.so_reuseport": int(settings.workers > 1),
            # A fixed window, so that a caller who does not read is soon made to stop writing.
            "grpc.http2.bdp_probe": 0,
            # A stream whose caller has vanished gives its place back.
            "grpc.keepalive_time_ms": 20_000,
            "grpc.keepalive_timeout_ms": 20_000,
        }
        self._server = grpc.aio.server(
            interceptors=[TokenCheck(servicer)] if settings.token else None,
            options=list(options.items()),
        )
        self._health = health.aio.HealthServicer()
        self._server.add_registered_method_handlers(SERVICE, handlers := _handlers(servicer))
        self._server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(SERVICE, handlers)]
        )
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        names = SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME
        reflection.enable_server_reflection(names, self._server)

    async def start(self) -> None:
        settings = self._endpoint.settings
        address = settings.address(settings.grpc_port)
        try:
            if settings.tls_key and settings.tls_cert:
                pair = settings.tls_key.read_bytes(), settings.tls_cert.read_bytes()
                self._server.add_secure_port(address, grpc.ssl_server_credentials([pair]))
            else:
                self._server.add_insecure_port(address)
        except RuntimeError:
            raise in_use(address, "--grpc-port") from None
        await self._health.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        self._endpoint.on_stopping.append(self._health.enter_graceful_shutdown)
        await self._server.start()

    async def stop(self) -> None:
        await self._endpoint.drain()
        await self._server.stop(0.5)  # time for the last answers to leave


def _handlers(servicer: Servicer) -> dict[str, grpc.RpcMethodHandler]:
    """protoc's stubs would do this too, but they import their messages by a bare name."""
    handlers = {}
    for method in pb.DESCRIPTOR.services_by_name["Recognizer"].methods:
        streams = method.client_streaming
        kind = (
            grpc.stream_stream_rpc_method_handler
            if streams
            else grpc.unary_unary_rpc_method_handler
        )
        handlers[method.name] = kind(
            getattr(servicer, method.name),
            GetMessageClass(method.input_type).FromString,
            GetMessageClass(method.output_type).SerializeToString,
        )
    return handlers


def _rate(message: Any) -> float | None:
    return message.rate if message.HasField("rate") else None


def _window(message: Any) -> tuple[Array, Array | None]:
    acc = _table(message.acc, "acc") if message.HasField("acc") else None
    return _table(message.emg, "emg"), acc


def _table(samples: pb.Samples, field: str) -> Array:
    values = np.asarray(samples.values, np.float32)
    if not len(values):
        return values
    if not samples.channels or len(values) % samples.channels:
        raise ApiError(
            f"{field}: {len(values)} values do not make rows of {samples.channels} channels. "
            "Set `channels`, and send whole samples."
        )
    return values.reshape(-1, samples.channels)
