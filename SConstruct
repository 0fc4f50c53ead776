"""Builds the book: `scons` for all of it, `scons slopes` for one folder, `scons -c` to clean."""

import os
import subprocess
import sys
from pathlib import Path

from SCons.Script import COMMAND_LINE_TARGETS, AlwaysBuild, Default, Environment, GetOption

project = Environment(tools=[], ENV=os.environ)
for flow in sorted(Path("book").glob("*/SConstruct")):
    name, command = flow.parent.name, [sys.executable, "-m", "SCons", "-Q", "-C", str(flow.parent)]
    Default(AlwaysBuild(project.Alias(name, [], [command])))
    if GetOption("clean") and name in (COMMAND_LINE_TARGETS or [name]):
        subprocess.run([*command, "-c"], check=True)
