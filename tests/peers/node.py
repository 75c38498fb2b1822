"""Runs the scripts in this folder, which use node-opcua. TWIN_NODE_MODULES names the node_modules that has it."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

HOW = "npm install --prefix DIR node-opcua@2.182.2, and set TWIN_NODE_MODULES to DIR/node_modules"


def available():
    modules = os.environ.get("TWIN_NODE_MODULES")
    return bool(modules and (Path(modules) / "node-opcua").is_dir() and shutil.which("node"))


@contextmanager
def node_script(name, home, *arguments):
    """The running script. It keeps its own certificates in `home`, and ends when its input is closed."""
    if not available():
        pytest.skip(f"node-opcua is not here: {HOW}")
    environment = os.environ | {"NODE_PATH": os.environ["TWIN_NODE_MODULES"], "XDG_CONFIG_HOME": str(home)}
    command = ["node", Path(__file__).with_name(name), *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as peer:
        try:
            yield peer
        finally:
            peer.kill()


def answer(peer):
    """The script's next line of JSON; node-opcua prints its warnings among them."""
    lines = []
    for line in peer.stdout:
        if line.startswith("{"):
            return json.loads(line)
        lines.append(line)
    raise AssertionError("the script ended early:\n" + "".join(lines))
