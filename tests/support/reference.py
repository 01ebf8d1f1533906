"""The reference material and CODA, found through CODABIND_REFERENCE."""

import os
import pickle
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from codabind_codegen.frontends.sources import load

ROOT = Path(__file__).resolve().parents[2]
SAR_NAME = "CS_LTA__SIR_SAR_2__20191005T151255_20191005T151621_E001.nc"


def folder():
    setting = os.environ.get("CODABIND_REFERENCE")
    return Path(setting).resolve() if setting and Path(setting, "codadef").is_dir() else None


def has_coda():
    return bool(shutil.which("codacheck")) and Path("/usr/lib/python3/dist-packages/coda").is_dir()


def archive(name):
    return next((folder() / "codadef").glob(f"{name}-*.codadef"))


@cache
def published(name):
    return load([archive(name)])[0]


def product_named(product_class, name):
    return next(product for product in product_class.products if product.name == name)


class Coda:
    """The independent reader. A call gives CODA's answer, or a ValueError with its message."""

    def __init__(self, definitions):
        self._environment = {**os.environ, "CODA_DEFINITION": str(definitions)}
        self._process = None

    def call(self, name, *arguments):
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("coda_server.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
            )
        arguments = [str(item) if isinstance(item, Path) else item for item in arguments]
        pickle.dump((name, arguments), self._process.stdin)
        self._process.stdin.flush()
        try:
            return pickle.load(self._process.stdout)
        except EOFError:
            self.close()
            return ValueError("CODA crashed")

    def read(self, path, product=None):
        return self.call("read", path, product)

    def tool(self, *command):
        return subprocess.run(
            list(map(str, command)),
            env=self._environment,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )

    def complaints(self, path):
        """What codacheck finds wrong with a file."""
        result = self.tool("codacheck", "-d", path)
        found = [line.strip() for line in result.stdout.splitlines() if "ERROR" in line]
        return found or ["codacheck failed"] * bool(result.returncode)

    def close(self):
        if self._process is not None:
            self._process.stdin.close()
            self._process.stdout.close()
            self._process.wait()
            self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
