"""Size limits. Input past one is refused before anything is allocated."""

from fsa.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_NODES = 20_000
MAX_STATES = 12_000  # of a model that needs the general modal form
MAX_TABLE_ENTRIES = 200_000_000


def require_within(count: int, limit: int, what: str, bytes_needed: float, advice: str) -> None:
    """Refuse `count` of `what` above `limit`, saying how much memory it would take."""
    if count > limit:
        raise InputError(
            f"{count:,} {what} is past the limit of {limit:,} and would need about "
            f"{bytes_needed / 2**30:,.1f} GiB of memory. {advice}"
        )
