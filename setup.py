"""Lists the packages for pip. The root is itself one, which setuptools cannot find by itself."""

import runpy
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

checkout = runpy.run_path(str(Path(__file__).parent / "tools" / "checkout.py"))


class WithoutThisFile(build_py):
    def find_package_modules(self, package: str, folder: str) -> list[tuple[str, str, str]]:
        found = super().find_package_modules(package, folder)
        return [entry for entry in found if entry[:2] != ("point_integral", "setup")]


setup(
    package_dir={"point_integral": "."},
    packages=checkout["packages"](),
    cmdclass={"build_py": WithoutThisFile},
)
