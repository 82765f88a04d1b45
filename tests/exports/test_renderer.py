import os
import subprocess
import sys

import pytest

import spatialel as sel
from spatialel.exports import renderer

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


def test_a_renderer_that_died_or_failed_is_replaced():
    image = renderer.render("svg_to_png", SVG)
    renderer._running[os.getpid()].kill()
    renderer._running[os.getpid()].wait()
    with pytest.raises(sel.InputError, match="could not be drawn"):
        renderer.render("svg_to_png", "no picture")
    assert renderer.render("svg_to_png", SVG) == image and image.startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform != "linux", reason="the limit binds only on Linux")
def test_a_report_outlives_a_renderer_that_aborts(tmp_path):
    code = (
        "import resource, sys, spatialel as sel;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33));"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
        "sel.report(sel.scpc('crime ~ inc', sel.example('columbus')), sys.argv[1])"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "r.html"], check=True)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The charts are left out" in page and "-2.04" in page.replace("−", "-")
