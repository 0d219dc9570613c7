"""The least that a proxy on Starlette and aiohttp can do. Run with the store's address and a port."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import aiohttp
import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route


@asynccontextmanager
async def lifespan(app: Starlette) -> AsyncIterator[dict[str, aiohttp.ClientSession]]:
    async with aiohttp.ClientSession() as session:
        yield {"session": session}


async def forward(request: Request) -> Response:
    headers = {name: request.headers[name] for name in ("content-type", "accept")}
    async with request.state.session.post(sys.argv[1], data=await request.body(), headers=headers) as reply:
        return Response(await reply.read(), reply.status, media_type=reply.content_type)


if __name__ == "__main__":
    app = Starlette(routes=[Route("/sparql", forward, methods=["POST"])], lifespan=lifespan)
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[2]), log_level="warning")
