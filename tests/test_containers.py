"""The tests' own way to start a store in Docker, up to the requests that reach the engine."""

import json

import pytest
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

from tests.support import processes, proxies


@pytest.fixture
def engine(monkeypatch):
    """Stands in for Docker's engine on loopback, and gives the requests that it got."""
    requests = []

    async def answer(request):
        body = await request.body()
        requests.append((request.method, request.url.path.rpartition("/")[2], json.loads(body or "null")))
        return JSONResponse({"ApiVersion": "1.45", "Id": "c0ffee"})

    app = Starlette(routes=[Route("/{path:path}", answer, methods=["GET", "POST", "DELETE"])])
    with proxies.serving(app) as url:
        monkeypatch.setenv("DOCKER_HOST", url.replace("http:", "tcp:"))
        monkeypatch.delenv("DOCKER_TLS_VERIFY", raising=False)
        yield requests


def test_a_container_is_published_on_loopback_alone(engine, tmp_path):
    with processes.container("store:1", ["serve", "--bind", "0.0.0.0:7878"], 7878, [(tmp_path, "/source")]):
        assert ("POST", "start", None) in engine
    (created,) = [body for method, name, body in engine if (method, name) == ("POST", "create")]
    assert (created["Image"], created["Cmd"]) == ("store:1", ["serve", "--bind", "0.0.0.0:7878"])
    assert created["HostConfig"]["PortBindings"] == {"7878/tcp": [{"HostIp": "127.0.0.1", "HostPort": "7878"}]}
    assert created["HostConfig"]["Binds"] == [f"{tmp_path}:/source:ro"]
    assert engine[-1][:2] == ("DELETE", "c0ffee")
