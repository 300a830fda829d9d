"""Tells whether a file is on a network file system, where SQLite's write-ahead log does not work."""

import logging
from functools import cache
from pathlib import Path
from typing import Any

import psutil

_NETWORK_TYPES = (
    *("nfs", "cifs", "smb", "lustre", "gpfs", "beegfs", "ceph", "glusterfs", "panfs", "wekafs"),
    *("afs", "9p", "virtiofs", "vboxsf", "ocfs2", "gfs2", "pvfs2", "orangefs", "dvs", "fuse"),
)
"""How their names begin. A FUSE file system may be anything, so it counts as one."""
_FUSE_ON_A_DISK = "fuseblk"
_LOCAL_LOCKS = {"nolock", "local_lock=all", "local_lock=posix", "localflock", "noflock", "nobrl"}
"""Mount options that keep a file's locks to one machine."""


def is_on_network(path: Path) -> bool:
    """Return whether the absolute `path` is on a network, and warn if its locks stay local."""
    mount = _mount_of(path)
    if not mount or not mount.fstype.startswith(_NETWORK_TYPES) or mount.fstype == _FUSE_ON_A_DISK:
        return False
    for option in _LOCAL_LOCKS.intersection(mount.opts.split(",")):
        _warn_once(mount.mountpoint, option)
    return True


def _mount_of(path: Path) -> Any:
    """Return the deepest mount above `path`, or None. Of two at one place, the later is on top."""
    mounts = psutil.disk_partitions(all=True)
    above = [mount for mount in mounts if path.is_relative_to(mount.mountpoint)]
    return max(reversed(above), key=lambda mount: len(mount.mountpoint), default=None)


@cache
def _warn_once(mountpoint: str, option: str) -> None:
    logging.getLogger("runner").warning(
        "%s is mounted with %s, so its locks do not reach other machines. Use the store from one "
        "machine at a time, or it may be corrupted.",
        mountpoint,
        option,
    )
