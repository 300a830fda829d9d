"""A real SLURM cluster in namespaces with no way out: a login node and three nodes of two CPUs."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.support import unprivileged
from tests.support.processes import Background, wait_for

NODES = {f"n{number}": f"10.78.0.{number + 1}" for number in (1, 2, 3)}
CONFIGURATION = """
ClusterName=tests
SlurmctldHost=login
SlurmUser=root
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool-%n
SlurmdPidFile=/run/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
KillWait=3
NodeName=n[1-3] CPUs=2 RealMemory=8000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=batch Nodes=ALL Default=YES PreemptMode=OFF
PartitionName=hidden Nodes=n1 Hidden=YES GraceTime=60
PartitionName=urgent Nodes=n1 PriorityTier=2
"""


class Cluster(NamedTuple):
    """Prefixes that run a command on the login node, as a user and as root, and that user's home."""

    login: list
    as_root: list
    home: Path


def why_not_possible():
    if not unprivileged.is_possible() or subprocess.run(["unshare", "-nupf", "true"]).returncode:
        return "a SLURM cluster needs root and namespaces"
    if not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged", "ip"])):
        return "slurmctld, slurmd, slurm-client, munge or iproute2 is not installed"
    return None


@contextmanager
def slurm_cluster():
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o755)
        (home := folder / "home").mkdir()
        os.chown(home, unprivileged.NOBODY, unprivileged.NOBODY)
        (folder / "slurm.conf").write_text(CONFIGURATION)
        hosts = {"localhost": "127.0.0.1", "login": "10.78.0.1", **NODES}
        (folder / "hosts").write_text("".join(f"{ip} {host}\n" for host, ip in hosts.items()))
        own = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
        env = {"SLURM_CONF": f"{folder}/slurm.conf", "PYTHONPATH": str(Path(__file__).parents[2])}
        with Background(
            "-m", __name__, folder, program=sys.executable, prefix=own, env=env
        ) as login:
            wait_for(lambda: "ready" in login.output() or login.process.poll() is not None)
            assert login.process.poll() is None, login.output()
            (first,) = psutil.Process(login.process.pid).children()
            user = (
                f"--reuid={unprivileged.NOBODY}",
                f"--regid={unprivileged.NOBODY}",
                "--clear-groups",
            )
            as_root = ["nsenter", "-t", str(first.pid), "-n", "-m", "-u", "-p"]
            at_home = ["env", "-C", home, f"HOME={home}", f"SLURM_CONF={env['SLURM_CONF']}"]
            yield Cluster([*as_root, "setpriv", *user, *at_home], as_root, home)


def serve(folder):
    """As the first process of the namespaces, with which all else ends."""
    unprivileged.open_ways(sys.base_prefix, sys.prefix, Path(__file__).parents[2])
    script = f"""
        mount -t tmpfs -o mode=755 none /run; mkdir /run/munge; mount --bind {folder}/hosts /etc/hosts
        hostname login; ip link set lo up
        ip link add switch up type bridge; ip address add 10.78.0.1/24 dev switch
        (umask 077; head -c 64 /dev/urandom > /run/key)
        munged -f --key-file /run/key --log-file /run/munge.log --seed-file /run/seed
        slurmctld
    """
    for node, address in NODES.items():
        script += f"""
            ip netns add {node}; ip link add {node} up master switch type veth peer eth0 netns {node}
            ip -n {node} address add {address}/24 dev eth0
            ip -n {node} link set eth0 up; ip -n {node} link set lo up
            nsenter --net=/run/netns/{node} unshare --uts sh -c 'hostname {node}; slurmd'
        """
    script += (
        "until [ $(sinfo -h -N -p batch -t idle | wc -l) = 3 ]; do sleep 0.3; done; echo ready\n"
    )
    os.execvp("sh", ["sh", "-ec", f"{script} while :; do sleep 1; done"])


if __name__ == "__main__":
    serve(sys.argv[1])
