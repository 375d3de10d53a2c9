"""The wheel's build step. The repository's root is the package, so it would take plugin.py, which needs QGIS."""

from __future__ import annotations

from setuptools.command.build_py import build_py


class BuildWithoutQgis(build_py):
    def find_package_modules(self, package: str, package_dir: str) -> list[tuple[str, str, str]]:
        modules = super().find_package_modules(package, package_dir)
        return [module for module in modules if module[:2] != ("insar_toolbox", "plugin")]
