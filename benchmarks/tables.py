"""How reading a table grows with its size, beside pandas, and how soon a file past a limit is refused."""

import io
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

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
READ_REPLICATIONS = """from carebound.shortlisting.api import load
assert load(sys.argv[1], (), (), None, None).data.lengths.tolist() == [int(sys.argv[2])] * 3"""
READ_LONG_TABLE = """from carebound.shortlisting.api import load
assert load("Wait", (), (), sys.argv[1], None).data.lengths.sum() == int(sys.argv[2])"""
READ_CLINICS = """from carebound.cli import main
assert main(["check", "ultrasound", "clinics", sys.argv[1]]) == 0"""
#: Linux's own count, since getrusage would report the parent's peak.
REPORT = """print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""


def run(quick: bool) -> None:
    header = ["File", "Size (kB)", "Processor time (ms)", "Peak memory (MB)", "pandas, unchecked (ms)"]
    print_table("Reading", header, _reading(quick))
    header = ["File", "Size (MB)", "Processor time (s)", "Peak memory (MB)"]
    print_table("Large files, each read by a new process, imports included", header, _large(quick))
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


def _with_rows(header: list[str], rows: Iterator[str]) -> bytes:
    """A workbook with these rows of XML under its header. openpyxl would take a minute to write them."""
    with (
        zipfile.ZipFile(io.BytesIO(tables.write_workbook({"Runs": (header, [])}))) as small,
        zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
    ):
        for name in small.namelist():
            content = small.read(name)
            if name.endswith("sheet1.xml"):
                content = content.replace(b"</sheetData>", f"{''.join(rows)}</sheetData>".encode())
            large.writestr(name, content)
    return data.getvalue()


def _xml_row(line: int, values: list[object]) -> str:
    cells = (
        f'<c r="{letter}{line}" t="inlineStr"><is><t>{value}</t></is></c>'
        if isinstance(value, str)
        else f'<c r="{letter}{line}"><v>{value}</v></c>'
        for letter, value in zip("ABCD", values, strict=False)
    )
    return f'<row r="{line}">{"".join(cells)}</row>'


def _large(quick: bool) -> Iterator[list[str]]:
    runs, empty = (20_000, 100_000) if quick else (200_000, 1_000_000)
    values = np.random.default_rng(1).normal([10, 12, 20], 1, (runs, 3)).round(3).tolist()
    header = ["Run", "Ash", "Birch", "Cedar"]
    numbered = [[run, *row] for run, row in enumerate(values, 1)]
    long = [[header[1 + run % 3], 1 + run // 3, row[0]] for run, row in enumerate(values)]
    clinics = (_xml_row(line, [f"Clinic {line}", 5, "Central"]) for line in (2, 3, 4))
    blanks = (
        f'<row r="{n}"><c r="A{n}" s="1"/><c r="B{n}" s="1"/><c r="C{n}" s="1"/></row>'
        for n in range(5, empty + 5)
    )
    sheet = (_xml_row(row[0] + 1, row) for row in numbered)
    cases = [
        ("Only the imports", b"", "import carebound.shortlisting"),
        (f"{runs:,} × 3 replications, csv", tables.write_csv(header, numbered), READ_REPLICATIONS),
        ("The same without run numbers", tables.write_csv(header[1:], values), READ_REPLICATIONS),
        (f"{runs:,} × 3 replications, xlsx", _with_rows(header, sheet), READ_REPLICATIONS),
        (
            f"A long table of {runs:,} rows, csv",
            tables.write_csv(["Design", "Run", "Wait"], long),
            READ_LONG_TABLE,
        ),
        (
            f"3 clinics above {empty:,} empty formatted rows, xlsx",
            _with_rows(["Clinic", "Visits a day", "MRI centre"], chain(clinics, blanks)),
            READ_CLINICS,
        ),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, content, work in cases:
            (path := Path(folder) / "file").write_bytes(content)
            command = [sys.executable, "-c", f"import sys, time\n{work}\n{REPORT}", str(path), str(runs)]
            seconds, kilobytes = subprocess.run(command, check=True, capture_output=True).stdout.split()[-2:]
            yield [
                name,
                f"{len(content) / MEGABYTE:.1f}",
                f"{float(seconds):.1f}",
                f"{int(kilobytes) / 1024:.0f}",
            ]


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
