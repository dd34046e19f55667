"""Compiles an editable install to bytecode, as installers do for any other install.

Where Python may not write bytecode itself, compiling on every run takes longer than the run.
"""

import compileall
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileWhenEditable(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            compileall.compile_dir(Path(self.root, "smtverify"), quiet=2)
