"""How reading a table grows with its size, beside pandas, and how soon a file past a limit is refused."""

import io
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.report import print_table
from carebound import tables
from carebound.tables.limits import MEGABYTE
from engine.errors import InputError
from models.inputs import declared
from models.registry import shipped

CLINICS = declared(shipped("ultrasound").inputs_type)["clinics"]
PEERS = {"csv": pd.read_csv, "xlsx": pd.read_excel}


def run(quick: bool) -> None:
    header = ["File", "Size (kB)", "Processor time (ms)", "Peak memory (MB)", "pandas, unchecked (ms)"]
    print_table("Reading", header, _reading(quick))
    print_table("Refusals", ["File", "Processor time (ms)", "Message"], _refusals())


def _clinics(count: int, format: str) -> bytes:
    rows = [{"name": f"Clinic {n}", "visits": 3.5 + n % 7, "centre": "Central"} for n in range(count)]
    return tables.template(CLINICS, rows, "csv" if format == "csv" else "xlsx")


def _read_clinics(data: bytes) -> object:
    return tables.read_table(data, "file", CLINICS)


def _read_matrix(data: bytes) -> object:
    return tables.read_numbers(tables.read_grid(data, "file"))


def _reading(quick: bool) -> Iterator[list[str]]:
    cases = [(f"{n} clinics", kind, _clinics(n, kind), _read_clinics) for kind in PEERS for n in (17, 170)]
    for rows in (50,) if quick else (50, 500):
        np.savetxt(data := io.BytesIO(), np.random.default_rng(1).normal(80, 5, (rows, 1051)), "%.8f", ",")
        cases.append((f"{rows} × 1,051 numbers", "csv", data.getvalue(), _read_matrix))
    for name, kind, content, read in cases:
        ours = _milliseconds(partial(read, content))
        peer = _milliseconds(lambda kind=kind, content=content: PEERS[kind](io.BytesIO(content)))
        tracemalloc.start()
        read(content)
        peak = tracemalloc.get_traced_memory()[1] / MEGABYTE
        tracemalloc.stop()
        yield [f"{name}, {kind}", f"{len(content) / 1024:,.0f}", ours, f"{peak:.2f}", peer]


def _refusals() -> Iterator[list[str]]:
    with zipfile.ZipFile(swollen := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (tables.MAX_UNPACKED_MB + 1) * MEGABYTE)
    cases = [
        ("Past the upload limit", b"1" * (tables.MAX_UPLOAD_MB + 1) * MEGABYTE, _read_matrix),
        ("Past the unpacked limit", swollen.getvalue(), _read_matrix),
        ("Past the row limit", b"1,2\n" * (tables.MAX_ROWS + 1), _read_matrix),
        ("Past the cell limit", (b"1," * 1_000 + b"1\n") * 6_000, _read_matrix),
        ("100,000 clinics, csv", _clinics(100_000, "csv"), _read_clinics),
        ("10,000 clinics, xlsx", _clinics(10_000, "xlsx"), _read_clinics),
    ]
    for name, content, read in cases:
        started, message = time.process_time(), "NOT REFUSED"
        try:
            read(content)
        except InputError as error:
            message = str(error)
        yield [name, f"{(time.process_time() - started) * 1000:,.0f}", message]


def _milliseconds(work: Callable[[], object]) -> str:
    """The least of three, since the first includes imports."""
    times = []
    for _ in range(3):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return f"{min(times) * 1000:,.0f}"
