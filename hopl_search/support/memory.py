"""How much memory work may take."""

from pathlib import Path

from hopl_search.support.errors import InputError
from hopl_search.support.figures import show_bytes

_NEGLIGIBLE_BYTES = 2**27


def available_bytes() -> int:
    """Free memory, or the limit of this container or cluster job if that is lower."""
    import psutil

    return min([int(psutil.virtual_memory().available), *_control_group_limits()])


def _control_group_limits() -> list[int]:
    root = Path("/sys/fs/cgroup")
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
        groups = [Path(line.split(":", 2)[2].lstrip("/")) for line in lines]
        files = {
            file
            for group in groups
            for level in (group, *group.parents)
            for file in (
                root / level / "memory.max",
                root / "memory" / level / "memory.limit_in_bytes",
            )
        }
        values = [file.read_text().strip() for file in files if file.is_file()]
    except OSError:
        return []
    return [int(value) for value in values if value.isdigit()]


def fits(needed: float) -> bool:
    return needed <= _NEGLIGIBLE_BYTES or needed <= available_bytes()


def require(needed: float, work: str, remedy: str) -> None:
    if not fits(needed):
        raise InputError(
            f"{work} needs about {show_bytes(needed)} of memory, and "
            f"{show_bytes(available_bytes())} is available; {remedy}"
        )
