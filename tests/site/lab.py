"""Driving a real JupyterLab, which works on copies and has settings of its own."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

import psutil

import tasks

# Keep every cell in the page, so that a test can find one that is scrolled out of sight.
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def running_server(folder):
    """Start JupyterLab as `tasks.py lab` does, and yield its port, token and root_dir."""
    (folder / "files").mkdir()
    for name, values in SETTINGS.items():
        path = folder / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    homes = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    homes += ["JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    environment = (
        os.environ | tasks.KERNEL_ENVIRONMENT | {name: str(folder / name) for name in homes}
    )
    command = [sys.executable, "-m", "jupyterlab", *tasks.LAB, "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder / "files", env=environment, stdout=log, stderr=log
        )
    try:
        yield _announcement(folder, process)
    finally:
        family = psutil.Process(process.pid).children(True) if process.poll() is None else []
        process.terminate()
        process.wait(60)
        for survivor in psutil.wait_procs(family, timeout=5)[1]:
            survivor.kill()


def _announcement(folder, process):
    deadline = time.monotonic() + 90
    while process.poll() is None and time.monotonic() < deadline:
        if "is running at" in (folder / "log").read_text():
            (file,) = (folder / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json")
            return json.loads(file.read_text())
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{(folder / 'log').read_text()}")


class Lab:
    def __init__(self, server, page):
        self.server, self.page = server, page

    def open(self, notebook):
        """Open a copy of the notebook, wait for its kernel, and return the page."""
        name = f"{uuid.uuid4().hex}.ipynb"
        shutil.copyfile(notebook, os.path.join(self.server["root_dir"], name))
        address = f"http://127.0.0.1:{self.server['port']}/lab/workspaces/{name[:8]}/tree/{name}"
        self.page.goto(f"{address}?token={self.server['token']}")
        self.page.wait_for_function("""() => {
            const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
            return kernel?.connectionStatus === 'connected' && kernel.status === 'idle';
        }""")
        return self.page

    def run(self, notebook):
        """Open a copy of the notebook, run every cell, and return the page."""
        self.open(notebook)
        self.page.evaluate(
            "async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }"
        )
        errors = self.page.locator("[data-mime-type$='stderr']").all_inner_texts()
        assert not errors, errors
        return self.page

    def close(self):
        self.page.evaluate("window.jupyterapp?.serviceManager.sessions.shutdownAll()")
