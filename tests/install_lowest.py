"""Installs the lowest version that pyproject.toml allows of each dependency."""

import subprocess
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
pins = [need.replace(">=", "==") for need in project["dependencies"] + extras["cluster"] + extras["app"]]
subprocess.check_call([sys.executable, "-m", "pip", "install", "-q", *pins])
