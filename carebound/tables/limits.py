"""How large a file may be. Each limit is far above real use, and low enough to protect a shared server."""

from engine.errors import InputError

MEGABYTE = 1024 * 1024
MAX_UPLOAD_MB = 25
MAX_UNPACKED_MB = 100
MAX_ROWS = 1_000_000
#: An extract of patients' rows is read a column at a time, so it may be larger.
MAX_EXTRACT_MB, MAX_EXTRACT_ROWS = 200, 3_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 5_000_000
#: Calamine sets aside memory for every cell between a sheet's corners, empty or not.
MAX_SPAN = 2 * MAX_CELLS


def check_size(name: str, size: int) -> None:
    if size > MAX_UPLOAD_MB * MEGABYTE:
        raise InputError(
            f"{name} is larger than the limit of {MAX_UPLOAD_MB} MB. Save only the table that is needed."
        )


class TooMany(InputError):
    def __init__(self, name: str, what: str, limit: int) -> None:
        super().__init__(f"{name} has more than {limit:,} {what}, which is the limit. Remove some.")
        self.what = what
