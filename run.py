"""Set up .venv, then start the app (`python run.py`) or run the tests (`python run.py test`)."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(requirements: str) -> None:
    """Install the pinned packages and spatialel, unless .venv already holds exactly these."""
    # A set-up that was cut short can leave a Python without pip.
    if not PYTHON.exists() or not any(PYTHON.parent.glob("pip*")):
        print("Creating .venv ...", flush=True)
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    wanted = (ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    digest = hashlib.sha256(wanted + bytes(ROOT)).hexdigest()
    stamp = VENV / f"{requirements}.sha256"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing packages; the first time takes a few minutes ...", flush=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--no-compile", "-r", requirements], cwd=ROOT, check=True)
    subprocess.run([*pip, "--no-deps", "-e", "."], cwd=ROOT, check=True)
    stamp.write_text(digest)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        print("spatialel needs Python 3.11 or later.", file=sys.stderr)
        return 1
    action = arguments[0] if arguments else None
    try:
        install("requirements-dev.txt" if action in ("test", "setup") else "requirements.txt")
    except subprocess.CalledProcessError:
        print("The set-up failed; the messages above give the cause.", file=sys.stderr)
        return 1
    if action == "setup":
        command = ["spatialel", "compile"]
    elif action == "test":
        given = arguments[1:]
        whole = ["-n", "2", "--dist", "loadfile"] if given in ([], ["--fast"]) else []
        command = ["pytest", *whole, *given]
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the two workers have a core each
    else:
        command = ["spatialel", "app", *arguments]
    # Compiling every installed module takes minutes, so each is compiled on its first import.
    # Unless that is kept, every start takes four times as long.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    try:
        return subprocess.call([str(PYTHON), "-m", *command], cwd=ROOT)
    except KeyboardInterrupt:
        return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
