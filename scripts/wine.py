"""Windows Python under Wine, for check_installs.py.

It needs micromamba, uv, and Debian's wine and binutils-mingw-w64-x86-64. Wine is not Windows: it
has its paths, code pages, file locks and processes, but not its console or its virus scanner.
"""

import os
import subprocess
import sys

PYTHON = "3.12"
# Rust's libraries, such as pydantic's, ask for this function, which Wine 8 has under another name.
PROCESS_PRNG = ".globl ProcessPrng\nProcessPrng:\n jmp *__imp_SystemFunction036(%rip)\n"


def call(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


class Wine:
    """A Windows Python and a Wine prefix of its own, both in ``folder``."""

    def __init__(self, folder):
        self.home, self.prefix = folder / "python", folder / "prefix"
        self.python = ["wine", self.home / "python.exe"]
        self.environment = os.environ | {
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=",
            "WINEPATH": ";".join(map(windows_path, [self.home, self.home / "Library/bin"])),
            "OPENBLAS_CORETYPE": "Nehalem",  # its newer kernels crash under Wine
        }

    def create(self):
        channel = ["--override-channels", "-c", "conda-forge", "--platform", "win-64"]
        call("micromamba", "create", "-qy", "-p", self.home, *channel, f"python={PYTHON}")
        (self.home / "DLLs/_wmi.pyd").unlink()  # it crashes under Wine, and Python can do without
        call("wine", "winecfg", "-v", "win10", env=self.environment)
        self._add_process_prng()

    def _add_process_prng(self):
        (self.prefix / "prng.s").write_text(PROCESS_PRNG)
        (self.prefix / "advapi.def").write_text(
            "LIBRARY advapi32.dll\nEXPORTS\nSystemFunction036\n"
        )
        library = self.prefix / "drive_c/windows/system32/bcryptprimitives.dll"
        shared = ["--shared", "-e", "0", "--export-all-symbols"]
        for tool, *arguments in (
            ("as", "prng.s", "-o", "prng.o"),
            ("dlltool", "-d", "advapi.def", "-l", "advapi.a"),
            ("ld", *shared, "prng.o", "advapi.a", "-o", library),
        ):
            call(f"x86_64-w64-mingw32-{tool}", *arguments, cwd=self.prefix)

    def install(self, *requirements):
        """PyPI's wheels for Windows. uv chooses them from outside Wine."""
        packages = self.home / "Lib/site-packages"
        platform = ["--python-platform", "windows", "--python-version", PYTHON]
        install = [sys.executable, "-m", "uv", "pip", "install", "-q"]
        call(*install, *platform, "--target", packages, *requirements)
        # pip would have put Jupyter's own files beside the interpreter.
        for name in ("share", "etc"):
            call("cp", "-r", packages / name, self.home)

    def command(self, *arguments):
        """Python's output has to go through a pipe: with a file, it does not start under Wine."""
        through_pipe = ["bash", "-c", 'set -o pipefail; "$@" 2>&1 < <(:) | cat', "wine"]
        return [*through_pipe, *map(str, [*self.python, *arguments])]

    def run(self, *arguments, **options):
        call(*self.command(*arguments), env=self.environment, **options)

    def stop(self):
        """End the Windows processes of this prefix, and no others."""
        subprocess.run(["wineserver", "-k"], env=self.environment, check=False)
