"""`carebound`: opens the dashboard."""

import argparse
import errno
import os
import re
import socket
import sys
import threading
import webbrowser

from carebound.compiling import compile_kernels
from carebound.examples import make_missing
from carebound.settings import settings
from engine.errors import InputError

_USUAL_PORTS = range(8501, 8521)
_HIGHEST_PORT = 65_535


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N", help="default: the first free one from 8501")
    parser.add_argument(
        "--host", default="127.0.0.1", metavar="H", help="0.0.0.0 shares it on the network, behind a sign-in"
    )
    parser.add_argument(
        "--base-path", default="", metavar="PATH", help="a proxy's sub-path, such as /carebound"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--compile", action="store_true", help="only compile the simulations, then exit")
    parser.add_argument("--examples", action="store_true", help="compile, make the examples, then exit")


def main(arguments: argparse.Namespace) -> int:
    if arguments.compile or arguments.examples:
        for title in compile_kernels():
            print(f"Compiled: {title}", flush=True)
        for title in make_missing(settings().workers) if arguments.examples else ():
            print(f"Made an example: {title}", flush=True)
        return 0
    base = arguments.base_path.strip("/")
    if not re.fullmatch(r"([\w-]+(/[\w-]+)*)?", base, re.ASCII):
        raise InputError(f"--base-path {arguments.base_path!r} cannot be used. Give a path like /carebound.")
    from carebound.server import serve

    def open_browser(url: str) -> None:
        if not arguments.no_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    with _listen(arguments.host, arguments.port) as listener:
        serve(listener, base, open_browser)
    return 0


def _listen(host: str, wanted: int | None) -> socket.socket:
    if wanted is not None and not 0 <= wanted <= _HIGHEST_PORT:
        raise InputError(f"--port {wanted} is out of range. Give a port up to {_HIGHEST_PORT}, such as 8501.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        try:
            return socket.create_server((host, port), family=family)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(
                    f"Cannot listen on {host}, port {port}: {error.strerror}. Check --host and --port."
                ) from None
    raise InputError(f"Port {port} is in use, perhaps by another Carebound. Choose another with --port.")


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the server's own terminal."""
    graphical = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    return bool(graphical) and sys.stdout.isatty()
