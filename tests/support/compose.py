"""The stack of docker-compose.yml on a real Docker engine, under a name and on ports of its own."""

import copy
import json
import os
import secrets
import shutil
import subprocess

from tests.support.cluster import COMPOSE
from tests.support.postgres import free_port
from tests.support.sweeps import ROOT


def works(*command):
    return shutil.which(command[0]) and not subprocess.run(command, capture_output=True).returncode


def compose_command():
    for command in (["docker", "compose"], ["docker-compose"]):
        if works(*command, "version"):
            return command
    return None


def why_not_possible():
    if not works("docker", "info"):
        return "no Docker engine answers"
    if not compose_command():
        return "Docker Compose is not installed"
    return None


class Stack:
    """`environments` has more variables for some services. All else but the ports is as shipped."""

    def __init__(self, folder, environments):
        settings = copy.deepcopy(COMPOSE)
        ports = {}
        for name, service in settings["services"].items():
            service["environment"] |= environments.get(name, {})
            if "ports" in service:
                (published,) = service["ports"]
                ports[name] = free_port()
                service["ports"] = [f"127.0.0.1:{ports[name]}:{published.split(':')[-1]}"]
        file = folder / "compose.json"
        file.write_text(json.dumps(settings))
        project = f"runnertest{secrets.token_hex(4)}"
        self._command = [*compose_command(), "-p", project, "-f", file, "--project-directory", ROOT]
        names = "POSTGRES_PASSWORD", "RAY_AUTH_TOKEN", "RUNNER_TOKEN"
        self._secrets = {name: secrets.token_hex(16) for name in names}
        password = self._secrets["POSTGRES_PASSWORD"]
        self.db = f"postgresql://runner:{password}@127.0.0.1:{ports['postgres']}/runner"
        self.address = f"http://127.0.0.1:{ports['head']}"
        self.env = {
            "RUNNER_DB": self.db,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": self._secrets["RAY_AUTH_TOKEN"],
        }
        """What a user's shell needs to submit a sweep."""

    def __call__(self, *arguments):
        """Run `docker compose` with these arguments, and return its output."""
        done = subprocess.run(
            [*self._command, *arguments],
            env=os.environ | self._secrets,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def health(self, service):
        container = self("ps", "-q", service).strip()
        command = "docker", "inspect", "--format={{.State.Health.Status}}", container
        return subprocess.check_output(command, text=True).strip()
