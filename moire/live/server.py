"""The server of the live page. It shows someone's room, so every request passes `_guard`."""

import asyncio
import errno
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import jinja2
from aiohttp import web
from aiohttp.typedefs import Handler

from moire.drawing import colours
from moire.errors import ArgumentError
from moire.live.session import Session
from moire.live.tab import Tab
from moire.live.wire import MOST_UPLOADED_BYTES

HOST, USUAL_PORT = "127.0.0.1", 8642
OWN_NAMES = (HOST, "localhost")  # any other name could be a stranger's, pointed at this machine


class _Site:
    def __init__(self, session: Session) -> None:
        self.session, self.token = session, secrets.token_urlsafe(24)
        self.tabs: list[Tab] = []
        self.app = web.Application(middlewares=[self._guard])
        self.app.add_routes([web.get("/", self._page), web.get("/socket", self._socket)])
        self._templates = jinja2.Environment(loader=jinja2.PackageLoader("moire.live", "page"), autoescape=True)

    def wake(self) -> None:
        for tab in self.tabs:
            tab.wake.set()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        name, _, port = host.partition(":")
        own_origin = request.headers.get("Origin") == f"http://{host}"
        if name not in OWN_NAMES or not (port or "0").isdigit() or (request.path != "/" and not own_origin):
            raise web.HTTPForbidden(text="This server answers only its own page.")
        if not secrets.compare_digest(request.query.get("token", "").encode(errors="replace"), self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that 'moire live' printed, with its token.")
        return await handler(request)

    async def _page(self, request: web.Request) -> web.Response:
        nonce = secrets.token_urlsafe(16)
        policy = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; "
            f"connect-src ws://{request.host}; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
        )
        return web.Response(
            text=self._templates.get_template("index.html").render(nonce=nonce, colours=colours),
            content_type="text/html",
            headers={"Content-Security-Policy": policy, "Cache-Control": "no-store", "Referrer-Policy": "same-origin"},
        )

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=MOST_UPLOADED_BYTES + 1, timeout=1)
        await socket.prepare(request)
        self.session.find_sources()
        self.tabs.append(tab := Tab(socket, self.session, self.tabs))
        self.session.watchers += 1
        try:
            with suppress(ConnectionError):
                await tab.serve()
        finally:
            self.tabs.remove(tab)
            self.session.watchers -= 1
            self.wake()
        return socket


@asynccontextmanager
async def serving(session: Session, port: int | None) -> AsyncIterator[str]:
    """Run the session and its server, and give the page's address. With no `port`, any free one may stand in."""
    site, loop = _Site(session), asyncio.get_running_loop()
    runner = web.AppRunner(site.app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await _listen(runner, port)
        session.on_change = lambda: loop.call_soon_threadsafe(site.wake) and None  # type: ignore[assignment]
        session.start()
        yield f"http://{HOST}:{runner.addresses[0][1]}/?token={site.token}"
    finally:
        session.close()
        await runner.cleanup()


def serve(session: Session, port: int | None, announce: Callable[[str], None]) -> None:
    """Serve until interrupted."""

    async def forever() -> None:
        async with serving(session, port) as address:
            announce(address)
            await asyncio.Event().wait()

    asyncio.run(forever())


async def _listen(runner: web.AppRunner, port: int | None) -> None:
    try:
        await web.TCPSite(runner, HOST, USUAL_PORT if port is None else port).start()
    except OSError as error:
        if port is None:
            return await _listen(runner, 0)
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise ArgumentError(f"Port {port} {cause}. Choose another, or --port 0 for any free one.") from error
