"""Install eegnb in fresh environments outside the checkout, and use each in Chromium.

    python scripts/check_installs.py [wheel] [git] [lowest] [newest] [binder] [windows] [firefox]

It checks the last commit, and needs the test extra, Chromium and EEGNB_TEST_DATA.
The checks newest and windows take their Python from conda-forge, with micromamba; wine.py
says what else windows needs. Run as root, the Binder check switches to the user "nobody", who
must be able to run the Python that --python names.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import urllib.request
import uuid
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests"))
from benchmarks.notebooks import in_order  # noqa: E402
from browser.driver import Lab, Screen, free_port, launched  # noqa: E402
from browser.walk import see_real_eeg  # noqa: E402
from wine import Wine, call, windows_path  # noqa: E402

SCRIPTS = "Scripts" if os.name == "nt" else "bin"
WAYS = ("wheel", "git", "lowest", "newest", "binder", "windows", "firefox")
TEST_TOOLS = ["pytest-xdist", "hypothesis", "jsonschema", "pybv"]  # a test writes with pybv
PYTEST = ["-m", "pytest", "-q", "--tb=short"]
NO_BROWSER_OR_EXTRA = ["--ignore=tests/browser", "-k", "not (bids or dask or iclabel or asr)"]
IN_BINDERS_IMAGE = "notebook|jupyterlab|jupyter_server|jupyterhub|ipywidgets|jupyter-resource-usage"
MOST_ON_BINDER_MB = 1600  # of its 2,000
# Later ones ask Firefox for a command that its long-term release does not have yet.
PLAYWRIGHT_FOR_FIREFOX = "playwright==1.61.*"
# There Playwright hears of no download, though the file is saved, and cannot fake a double click.
IN_FIREFOX = ["test_main_job.py", "test_desk.py", "-k", "not (epochs or study)"]
# Python opens a file as Excel does, so that nobody can replace it. Windows allows 61 workers.
STUDY_WITH_ITS_TABLE_OPEN = """
import shutil, subprocess, sys
def clean(*names):
    options = ["-o", "study", "--method", "wica", "--jobs", "100"]
    command = [sys.executable, "-m", "eegnb", "clean", *names, *options]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr
first, *later = (shutil.copy("demo_raw.fif", f"{name}_raw.fif") for name in "abc")
clean(first)
with open("study/study.csv"):
    assert "study.csv is out of date" in clean(first, *later)
clean(first, *later)
assert "c_raw" in open("study/study.csv").read()
"""


def pip_into(folder, python, *what):
    call(python, "-m", "pip", "install", "-q", "--target", folder, *what)


def make_environment(how, python, home):
    if how == "newest":
        channel = ["--override-channels", "-c", "conda-forge"]
        call("micromamba", "create", "-qy", "-p", home, *channel, "python", "pip")
    else:
        call(python, "-m", "venv", home)
    if how == "binder":  # its image holds Jupyter before our requirements are read
        call(home / SCRIPTS / "pip", "install", "-q", *in_binders_image(python, home.parent))


def in_binders_image(python, folder):
    """The Jupyter packages that repo2docker installs, at the versions of its lock file."""
    pip_into(folder / "tool", python, "--no-deps", "jupyter-repo2docker")
    version = (CHECKOUT / "binder/runtime.txt").read_text().strip().removeprefix("python-")
    lock = folder / f"tool/repo2docker/buildpacks/conda/environment.py-{version}-linux-64.lock"
    found = re.findall(rf"/({IN_BINDERS_IMAGE})(?:-singleuser)?-([\d.]+)-", lock.read_text())
    assert len(found) == len(IN_BINDERS_IMAGE.split("|")), found
    return [f"{name}=={version}" for name, version in found]


def requirements(how, clone, scripts):
    if how == "wheel":
        call(scripts / "pip", "wheel", "-q", "--no-deps", "-w", clone / "dist", clone)
        return list((clone / "dist").glob("*.whl"))
    if how == "git":
        return [f"git+{clone.as_uri()}"]
    if how == "newest":
        return [".", *TEST_TOOLS]
    if how == "binder":
        return ["-r", "binder/requirements.txt"]
    listed = tomllib.loads((clone / "pyproject.toml").read_text())["project"]["dependencies"]
    return [".", *TEST_TOOLS, *(re.sub(r">=([\w.]+)(,[^;]*)?", r"==\1", one) for one in listed)]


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


def use_first_lesson(folder, clone=None, **options):
    with launched() as browser, Lab(screen := Screen.open(browser), folder, **options) as lab:
        first = lab.visit()
        assert first.endswith("00_start_here.ipynb"), first
        if clone:
            shipped = {path.name for path in (clone / "notebooks").glob("*.ipynb")}
            assert shipped == {path.name for path in lab.folder.glob("*.ipynb")}
        lab.run(first.removesuffix(".ipynb")).app("Before and after")
        screen.click("Keep this result").sees("Your cleaning so far")
        assert not screen.outside_requests, screen.outside_requests


def open_every_lesson(eegnb, folder):
    """Run each to its real recording under Binder's limit, and leave every tab open."""
    os.environ["EEGNB_RECORDINGS"] = os.environ["EEGNB_TEST_DATA"]
    with launched() as browser:
        command = [eegnb, "lab", folder / "course"]
        peaks = in_order(browser, folder, lambda lab, name: see_real_eeg(lab.run(name)), command)
        peak_mb = peaks["all"]
    print(f"All lessons took at most {peak_mb:.0f} MB.")
    assert peak_mb < MOST_ON_BINDER_MB


def use_app(command, folder, **options):
    """Keep the cleaning that `eegnb app` proposes for the demo."""
    port = free_port()
    arguments = ["app", "demo_raw.fif", "--no-browser", f"--port={port}"]
    with subprocess.Popen(
        [*command, *arguments], cwd=folder, stdout=subprocess.PIPE, **options
    ) as app:
        try:
            address = next(
                found[0] for line in app.stdout if (found := re.search(rb"http://\S+", line))
            )
            with launched() as browser:
                (screen := Screen.open(browser)).page.goto(address.decode())
                screen.settle().click("Keep this result")
                screen.until((folder / "demo_raw.fif.eegnb.json").exists)
        finally:
            for process in [*psutil.Process(app.pid).children(recursive=True), app]:
                process.kill()


def check(how, python, folder):
    clone, scripts = folder / "clone", folder / "venv" / SCRIPTS
    make_environment(how, python, folder / "venv")
    call(scripts / "pip", "install", "-q", *requirements(how, clone, scripts), cwd=clone)
    call(scripts / "pip", "check")
    call(scripts / "python", "--version")
    call(scripts / "eegnb", "demo", "-o", "demo_raw.fif", cwd=folder)
    call(scripts / "eegnb", "clean", "demo_raw.fif", "-o", "clean_raw.fif", cwd=folder)
    use_app([scripts / "eegnb"], folder)
    if how == "binder":
        use_first_lesson(folder, **as_on_binder(clone, scripts))
        open_every_lesson(scripts / "eegnb", folder / "all")
    else:
        command = [scripts / "eegnb", "lab", folder / "course"]
        use_first_lesson(folder, clone, command=command, cwd=folder)
    if how in ("lowest", "newest"):
        call(scripts / "python", *PYTEST, *NO_BROWSER_OR_EXTRA, cwd=clone)


def stop_lab_with_ctrl_c(wine, folder):
    """In a terminal of its own. JupyterLab must end by itself, and leave no kernel behind."""
    import pexpect  # it comes with IPython, but not on Windows

    port, token = free_port(), uuid.uuid4().hex
    options = ["--no-browser", f"--port={port}", f"--IdentityProvider.token={token}"]
    program, *arguments = map(str, [*wine.python, "-m", "eegnb", "lab", "stopped", *options])
    window = {"dimensions": (50, 500), "timeout": 300}
    with pexpect.spawn(program, arguments, cwd=folder, env=wine.environment, **window) as terminal:
        terminal.expect("Skipped non-installed server")  # its last words, once it listens
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{port}/api/kernels?token={token}", b"{}") as answer:
            id = json.load(answer)["id"]
        kernels = [one for one in psutil.process_iter(["cmdline"]) if id in str(one.info)]
        terminal.sendintr()
        terminal.expect("Interrupted")
        terminal.expect(pexpect.EOF)
        assert b"Traceback" not in terminal.before
        assert kernels and not psutil.wait_procs(kernels, timeout=60)[1]


def check_windows(folder):
    """Chromium stays outside Wine."""
    wine, clone = Wine(folder), folder / "clone"
    try:
        wine.create()
        wine.install(clone, *TEST_TOOLS)
        wine.run("-m", "eegnb", "demo", "-o", "demo_raw.fif", cwd=folder)
        wine.run("-m", "eegnb", "clean", "demo_raw.fif", "-o", "clean_raw.fif", cwd=folder)
        use_app(eegnb := wine.command("-m", "eegnb"), folder, env=wine.environment)
        command = [*eegnb, "lab", windows_path(folder / "course")]
        use_first_lesson(folder, clone, command=command, cwd=folder, env=wine.environment)
        stop_lab_with_ctrl_c(wine, folder)
        wine.run("-c", STUDY_WITH_ITS_TABLE_OPEN, cwd=folder)
        wine.run(*PYTEST, *NO_BROWSER_OR_EXTRA, cwd=clone)
    finally:
        wine.stop()


def check_firefox(python, folder):
    """With the eegnb that is installed here, and a Playwright of its own."""
    pip_into(folder / "driver", python, PLAYWRIGHT_FOR_FIREFOX)
    settings = os.environ | {"PYTHONPATH": str(folder / "driver"), "EEGNB_TEST_BROWSER": "firefox"}
    call(python, *PYTEST, *IN_FIREFOX, cwd=CHECKOUT / "tests/browser", env=settings)
    lesson = "import check_installs as c, sys; c.use_first_lesson(c.Path(sys.argv[1]))"
    call(python, "-c", lesson, folder, cwd=CHECKOUT / "scripts", env=settings)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ways", nargs="*", default=WAYS)
    parser.add_argument("--python", default=sys.executable)
    arguments = parser.parse_args()
    if unknown := set(arguments.ways) - set(WAYS):
        parser.error(f"there is no check {min(unknown)}; choose from {', '.join(WAYS)}")
    os.environ.pop("PYTHONPATH", None)  # or a checkout could stand in for what was installed
    for way in arguments.ways:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            call("git", "clone", "-q", CHECKOUT, Path(scratch, "clone"))
            if way == "windows":
                check_windows(Path(scratch))
            elif way == "firefox":
                check_firefox(arguments.python, Path(scratch))
            else:
                check(way, arguments.python, Path(scratch))
        print(f"{way}: cleaned a recording, and ran the app and the first lesson")
