"""Users' names as names of files and folders."""

import hashlib
import re

_LONGEST_NAME = 64
# Lower case only, since macOS and Windows take "Q3" and "q3" for one folder.
_PLAIN = re.compile(r"[a-z0-9][a-z0-9_-]*")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")


def safe_name(name: str) -> str:
    """A folder name that is valid on every system, and differs for every different `name`."""
    if (
        _PLAIN.fullmatch(name)
        and len(name) <= _LONGEST_NAME
        and not _WINDOWS_DEVICE.fullmatch(name)
    ):
        return name
    # 40 characters of any script fit in a file system's 255 bytes.
    stem = re.sub(r"[^\w]+", "-", name).strip("-")[:40] or "experiment"
    # No plain name has a plus, so none can collide with this.
    return f"{stem}+{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:10]}"
