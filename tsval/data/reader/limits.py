"""The most that the reader takes."""

MAX_BYTES, MAX_CELLS = 100 * 2**20, 20_000_000


def check_size(what: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(f"{what} has {size:,} {unit}, and the limit is {limit:,}: split it")
