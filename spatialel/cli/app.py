"""`spatialel app`."""

import os
import subprocess
import sys
from typing import Annotated

import typer

from spatialel.core.resources import ROOT


def command(
    port: Annotated[int | None, typer.Option(help="Default: the first free one from 8501.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the app in a browser.")] = True,
    address: Annotated[str, typer.Option(help="The interface to listen on.")] = "127.0.0.1",
) -> None:
    """Start the app."""
    arguments = [sys.executable, "-m", "spatialel.ui.server", "run", str(ROOT / "app.py")]
    arguments += ["--server.address", address, "--server.headless", str(not browser).lower()]
    if port is not None:
        arguments += ["--server.port", str(port)]
    os.chdir(ROOT)  # where Streamlit looks for .streamlit/config.toml
    if os.name == "nt":
        sys.exit(subprocess.call(arguments))
    # Becoming the server means that whatever stops this command stops the server too.
    os.execv(sys.executable, arguments)
