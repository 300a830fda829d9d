"""Whether a file is on a network file system, where SQLite's write-ahead log does not work."""

import logging
from functools import cache
from pathlib import Path

import psutil

_NETWORK = (
    *("nfs", "cifs", "smb", "lustre", "gpfs", "beegfs", "ceph", "glusterfs", "panfs", "wekafs"),
    *("afs", "9p", "virtiofs", "vboxsf", "ocfs2", "gfs2", "pvfs2", "orangefs", "dvs", "fuse"),
)
_LOCAL_LOCKS = {"nolock", "local_lock=all", "local_lock=posix", "localflock", "noflock", "nobrl"}


def is_on_network(path: Path) -> bool:
    """A FUSE file system may be anything, so it counts as one."""
    above = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    mount = max(reversed(above), key=lambda m: len(m.mountpoint), default=None)
    if not mount or not mount.fstype.startswith(_NETWORK) or mount.fstype == "fuseblk":
        return False
    for option in _LOCAL_LOCKS.intersection(mount.opts.split(",")):
        _warn(mount.mountpoint, option)
    return True


@cache
def _warn(mountpoint: str, option: str) -> None:
    logging.getLogger("runner").warning(
        "%s is mounted with %s, so its locks do not reach other machines. Use the store from one "
        "machine at a time, or it may be corrupted.",
        *(mountpoint, option),
    )
