"""The private parts of libraries that the server relies on. test_metrics covers Prometheus's."""

import bentoml

from myoflow.server.service import TIMEOUT_MIDDLEWARE


def test_bentoml_still_adds_the_timeout_that_we_remove():
    @bentoml.service(metrics={"enabled": False})
    class Plain:
        @bentoml.api
        def nothing(self) -> None: ...

    assert TIMEOUT_MIDDLEWARE in [layer.cls.__name__ for layer in Plain.to_asgi().user_middleware]


def test_bentoml_still_parses_bodies_through_the_hook_that_we_replace():
    assert callable(bentoml.IODescriptor.from_http_request)
