"""Whether anyone else could change what a folder holds. What the cache holds is run as code."""

import os
import stat
from pathlib import Path

_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH


class SharedFolderError(OSError):
    """Someone other than this user and the administrator could put files there."""


def make_private(folder: Path) -> None:
    """Create a resolved folder for this user alone, or check the one that is there.

    Whoever can write a parent could swap the folder for another, so each is checked before
    anything is made in it.
    """
    if os.name != "posix":
        # There the mode bits say nothing, and a user's profile is private by default.
        if not folder.is_relative_to(Path.home().resolve()):
            raise SharedFolderError(f"{folder} is outside your home folder")
        folder.mkdir(parents=True, exist_ok=True)
        return
    for path in (*reversed(folder.parents), folder):
        if not os.path.lexists(path):
            path.mkdir(mode=0o700, exist_ok=True)
        _require_private(path, is_parent=path != folder)


def is_private(details: os.stat_result) -> bool:
    """Whether a file or folder is this user's, and no one else may write it."""
    return os.name != "posix" or (
        details.st_uid == os.geteuid() and not details.st_mode & _OTHERS_WRITE
    )


def _require_private(path: Path, *, is_parent: bool) -> None:
    details = path.lstat()
    if not stat.S_ISDIR(details.st_mode):
        raise NotADirectoryError(f"{path} is not a folder")
    if details.st_uid != os.geteuid() and not (is_parent and details.st_uid == 0):
        raise SharedFolderError(f"{path} belongs to another user")
    writers = details.st_mode & _OTHERS_WRITE
    # Under the sticky bit, as in /tmp, others may add entries but cannot move ours.
    if not writers or (is_parent and details.st_mode & stat.S_ISVTX):
        return
    if not (is_parent and writers == stat.S_IWGRP and _has_own_group(path, details)):
        raise SharedFolderError(f"others can write to {path}")


def _has_own_group(path: Path, details: os.stat_result) -> bool:
    """Many systems give each user a group of one, and let it write every new folder."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(details.st_gid)
        # Under an access list, the group's bits stand for everyone on the list.
        is_listed = hasattr(os, "listxattr") and "system.posix_acl_access" in os.listxattr(path)
    except (KeyError, OSError):
        return False
    is_own = group.gr_gid == user.pw_gid != 0 and group.gr_name == user.pw_name
    return is_own and set(group.gr_mem) <= {user.pw_name} and not is_listed
