"""Serving the page, and nothing else, to this machine unless another host is named."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gradio as gr
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hybridtts.errors import HybridTTSError
from hybridtts.reporting.explorer.builder import Builder
from hybridtts.reporting.explorer.page import build_page
from hybridtts.reporting.explorer.proxies import without_proxies

# Gradio's other routes serve files, take uploads or fetch other sites.
_ROUTES = re.compile(
    r"/(?:|config|theme\.css|favicon\.ico|manifest\.json|(?:assets|static|svelte)/[\w./-]+"
    r"|gradio_api/(?:startup-events|info|app_id|queue/(?:join|data)|heartbeat/\w+))"
)
_LOOPBACK = re.compile(r"(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?")
_POLICY = "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'"


class _OnlyThePage:
    """Keeps other sites out, which could otherwise start a build in the user's browser.

    On loopback, a request for another host is from a site that has pointed its name here.
    """

    def __init__(self, app: ASGIApp, is_local: bool) -> None:
        self._app, self._is_local = app, is_local

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        app = self._app
        if scope["type"] == "http":
            headers = Headers(scope=scope)
            host, origin = headers.get("host", ""), headers.get("origin")
            is_same_site = origin is None or origin.partition("://")[2] == host
            is_ours = not self._is_local or (_LOOPBACK.fullmatch(host) and is_same_site)
            if not (is_ours and _ROUTES.fullmatch(scope["path"]) and ".." not in scope["path"]):
                app = PlainTextResponse("Not found", 404)
        await app(scope, receive, with_policy)


@contextmanager
def serving(builder: Builder, host: str, port: int | None) -> Iterator[str]:
    """The page's address, for as long as it is served. Only a page on loopback may build."""
    fonts: dict[str, Any] = {
        "font": ["system-ui", "sans-serif"],
        "font_mono": ["ui-monospace", "monospace"],
    }
    host = f"[{host.strip('[]')}]" if ":" in host else host  # IPv6, as a URL writes it
    is_local = bool(_LOOPBACK.fullmatch(host))
    page, guard = build_page(builder, is_local), Middleware(_OnlyThePage, is_local=is_local)
    try:
        with without_proxies():
            _, address, _ = page.launch(
                server_name=host,
                server_port=port,
                theme=gr.themes.Default(primary_hue="blue", spacing_size="sm", **fonts),
                css_paths=Path(__file__).with_name("page.css"),
                app_kwargs={"middleware": [guard]},
                footer_links=[],
                prevent_thread_lock=True,
                quiet=True,
                # Each of these has an environment variable that could turn it on.
                **dict[str, Any](share=False, ssr_mode=False, mcp_server=False, inline=False),
                state_session_capacity=16,
            )
    except OSError as error:
        raise HybridTTSError(
            f"cannot listen on {host}, port {port or 'any'}: it is taken, or is not this "
            "machine's; choose another with --port or --host"
        ) from error
    builder.explorer.start_preparing()
    try:
        yield address
    finally:
        builder.stop()
        page.close(verbose=False)
        builder.explorer.stop_preparing()
