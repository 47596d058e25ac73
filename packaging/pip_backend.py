"""Lets pip build the wheel of `make wheel` from a checkout or a git URL."""

import os
import shutil
import subprocess
from pathlib import Path


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    # make runs pip too, which these would hide from it.
    isolation = ("PYTHONPATH", "PYTHONNOUSERSITE")
    environment = {name: value for name, value in os.environ.items() if name not in isolation}
    command = ["make", "--silent", "--no-print-directory", f"-j{os.cpu_count() or 1}", "wheel"]
    said = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return Path(shutil.copy(said.stdout.splitlines()[-1], wheel_directory)).name
