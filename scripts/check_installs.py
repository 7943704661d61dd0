"""Install eegnb in fresh environments outside the checkout, and use each in Chromium.

    python scripts/check_installs.py [wheel] [git] [lowest] [binder]

It checks the last commit, takes a few minutes each, and needs the test extra and Chromium.
Run as root, the Binder check switches to the user "nobody"; give it a --python that all may run.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))
from browser.driver import Lab, Screen, launched  # noqa: E402

SCRIPTS = "Scripts" if os.name == "nt" else "bin"


def call(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def requirements(how, clone, scripts):
    if how == "wheel":
        call(scripts / "pip", "wheel", "-q", "--no-deps", "-w", clone / "dist", clone)
        return list((clone / "dist").glob("*.whl"))
    if how == "git":
        return [f"git+{clone.as_uri()}"]
    if how == "binder":
        return ["-r", "binder/requirements.txt"]
    listed = tomllib.loads((clone / "pyproject.toml").read_text())["project"]["dependencies"]
    return [
        ".",
        "pytest-xdist",
        "hypothesis",
        "jsonschema",
        "pybv",  # a test writes BrainVision through MNE
        *(re.sub(">=(.*?)(,.*)?$", r"==\1", d) for d in listed),
    ]


def as_on_binder(clone, scripts):
    """Run postBuild as a plain user, and return how to start JupyterLab as Binder does."""
    path = f"{scripts}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": clone, "env": {"HOME": str(clone), "PATH": path, "MEM_LIMIT": str(2**31)}}
    # postBuild copies the real recordings from the tests' data, if any, and downloads nothing.
    options["env"]["EEGNB_RECORDINGS_FROM"] = os.environ.get("EEGNB_TEST_DATA") or str(scripts)
    if os.geteuid() == 0:
        clone.parent.chmod(0o755)
        for file in [clone, *clone.rglob("*")]:
            shutil.chown(file, "nobody")
        options["user"] = "nobody"
    call("binder/postBuild", **options)
    assert (clone / "notebooks" / "demo_raw.fif").exists()
    command = [scripts / "jupyter-lab", "--ip=127.0.0.1"]
    return options | {"command": command, "prefix": "/user/visitor/"}


def check(how, python, folder):
    clone, scripts = folder / "clone", folder / "venv" / SCRIPTS
    call("git", "clone", "-q", CHECKOUT, clone)
    call(python, "-m", "venv", folder / "venv")
    call(scripts / "pip", "install", "-q", *requirements(how, clone, scripts), cwd=clone)
    if how == "binder":
        options = as_on_binder(clone, scripts)
    else:
        options = {"command": [scripts / "eegnb", "lab", folder / "course"], "cwd": folder}
    call(scripts / "eegnb", "demo", "-o", "demo_raw.fif", cwd=folder)
    call(scripts / "eegnb", "clean", "demo_raw.fif", "-o", "clean_raw.fif", cwd=folder)
    with launched() as browser, Lab(screen := Screen.open(browser), folder, **options) as lab:
        first = lab.visit()
        assert first.endswith("00_start_here.ipynb"), first
        shipped = {path.name for path in (clone / "notebooks").glob("*.ipynb")}
        assert how == "binder" or shipped == {path.name for path in lab.folder.glob("*.ipynb")}
        lab.run(first.removesuffix(".ipynb")).app("Before and after")
        screen.click("Keep this result").sees("Your cleaning so far")
        assert not screen.outside_requests, screen.outside_requests
    if how == "lowest":  # the extras are not installed here
        chosen = ["--ignore=tests/browser", "-k", "not bids and not dask and not iclabel"]
        call(scripts / "pytest", "-q", "--tb=short", *chosen, cwd=clone)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ways", nargs="*", default=["wheel", "git", "lowest", "binder"])
    parser.add_argument("--python", default=sys.executable)
    arguments = parser.parse_args()
    os.environ.pop("PYTHONPATH", None)  # or a checkout could stand in for what was installed
    for way in arguments.ways:
        with tempfile.TemporaryDirectory() as scratch:
            check(way, arguments.python, Path(scratch))
        print(f"{way}: installed, cleaned a recording and ran the first notebook")
