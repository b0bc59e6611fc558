"""The package is described in pyproject.toml. This file only keeps deleted modules out of a wheel."""

import shutil

from setuptools import setup
from setuptools.command.build_py import build_py


class FreshBuild(build_py):
    def run(self) -> None:
        # setuptools packs all that is in its build folder, even what an earlier version left there.
        shutil.rmtree(self.build_lib, ignore_errors=True)
        super().run()


setup(cmdclass={"build_py": FreshBuild})
