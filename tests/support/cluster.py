"""The machines of docker-compose.yml as Linux namespaces on a network with no way out."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from ruamel.yaml import YAML

from tests.support.postgres import PostgresServer
from tests.support.processes import Background, wait_for
from tests.support.sweeps import ROOT

COMPOSE = YAML(typ="safe").load(ROOT / "docker-compose.yml")
HOSTS = {
    name: f"10.77.0.{n}" for n, name in enumerate(["postgres", "head", "one", "two", "laptop"], 1)
}


def ip(*arguments):
    subprocess.run(["ip", *" ".join(arguments).split()], check=True)


def why_not_possible():
    if os.geteuid() != 0:
        return "network namespaces need root"
    if not shutil.which("ip") or subprocess.run(["unshare", "-nmpf", "true"]).returncode:
        return "this machine has no iproute2, or does not allow namespaces"
    return None


class Cluster:
    def __init__(self, stack):
        """`stack` is an ExitStack that will take it all down."""
        self._stack, self._prefix, self.nodes = stack, f"runner{os.getpid()}-", {}
        self._folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="c", dir="/tmp"))
        )
        self.private = self._folder / "private"
        """The user's folder, which workers cannot see."""
        self.private.mkdir()
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}")
        names = "".join(f"{address} {name}\n" for name, address in HOSTS.items())
        (self._folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        self._wire()
        self.postgres = PostgresServer(HOSTS["postgres"], 5432, self._network("postgres"))
        stack.callback(self.postgres.close)
        self.db = self.postgres.new_database("runner")
        self.secrets = {
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "POSTGRES_PASSWORD": self.postgres.password,
        }
        image = dict(re.findall(r"(?m)^ENV (\w+)=(.*)", (ROOT / "Dockerfile").read_text()))
        self.env = image | {
            "HOME": str(self._folder),
            "RAY_TMPDIR": str(self._folder),
            "RAY_AUTH_TOKEN": self.secrets["RAY_AUTH_TOKEN"],
        }

    def start(self, host, service):
        """Run the service's own command, with its own environment, until its health check passes."""
        settings = COMPOSE["services"][service]
        program, *arguments = map(self._interpolate, settings["command"])
        env = self.env | {k: self._interpolate(v) for k, v in settings["environment"].items()}
        hidden = [self.private] if service == "worker" else []
        node = Background(
            *arguments,
            program=self._installed(program),
            env=env,
            prefix=self._machine(host, hidden),
            cwd="/",
        )
        self.nodes[host] = self._stack.enter_context(node)
        wait_for(lambda: "runtime started" in node.output() or node.process.poll() is not None)
        assert node.process.poll() is None, node.output()
        _, program, *arguments = settings["healthcheck"]["test"]
        check = [*self.on(host), self._installed(program), *arguments]
        wait_for(
            lambda: subprocess.run(check, env=os.environ | env, capture_output=True).returncode == 0
        )

    def on(self, host):
        """A prefix that runs a command on that machine, in the user's folder."""
        if host not in self.nodes:
            return [*self._machine(host, [self._folder / "ray"]), "env", "-C", self.private]
        (first,) = psutil.Process(self.nodes[host].process.pid).children()
        return ["nsenter", "-t", str(first.pid), "-n", "-m", "-u", "-p", "env", "-C", self.private]

    def _wire(self):
        for host in ["switch", *HOSTS]:
            ip("netns add", self._prefix + host)
            self._stack.callback(ip, "netns delete", self._prefix + host)
        switch = f"-n {self._prefix}switch link"
        ip(switch, "add br0 up type bridge")
        for host, address in HOSTS.items():
            here = self._prefix + host
            ip(switch, f"add {host} up master br0 type veth peer eth0 netns {here}")
            ip(f"-n {here} address add {address}/24 dev eth0")
            ip(f"-n {here} link set eth0 up")
            ip(f"-n {here} link set lo up")

    def _network(self, host):
        return ["ip", "netns", "exec", self._prefix + host]

    def _machine(self, host, hidden):
        hide = "".join(f"mount -t tmpfs none {path}; " for path in hidden if path.exists())
        setup = f"hostname {host}; mount --bind {self._folder}/hosts /etc/hosts"
        own = ["unshare", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
        return [*self._network(host), *own, "sh", "-ec", f'{setup}; {hide}"$@"', "sh"]

    def _interpolate(self, text):
        return re.sub(
            r"\$\{(\w+):([-?])(.*?)\}", lambda m: m[3] if m[2] == "-" else self.secrets[m[1]], text
        )

    @staticmethod
    def _installed(program):
        return shutil.which(program, path=Path(sys.executable).parent) or program
