"""Reading a workbook's sheets as their cells are shown.

A few kilobytes can expand to gigabytes inside calamine, which aborts when memory runs out. So a workbook is
unpacked by another process, with limits on its memory and time.
"""

import io
import pickle
import subprocess
import sys
import zipfile

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.sheets.cells import Sheet
from wheatblend_schemas.source import Source

MAX_UNPACKED_BYTES = 100 * 2**20
MAX_MEMORY_BYTES = 512 * 2**20
MAX_SECONDS = 20
"""Of processor time."""


def read_sheets(source: Source) -> list[Sheet]:
    """The sheet that was asked for, or else each visible one. Blank rows are left out."""
    if source.data.startswith(b"PK") and _unpacked_bytes(source) > MAX_UNPACKED_BYTES:
        raise InputError(f"{source.name}: the workbook unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
    command = [sys.executable, "-P", "-m", f"{__package__}.unpacking"]
    done = subprocess.run(command, input=pickle.dumps(source), capture_output=True)
    # Either limit ends the process with a signal, unless it is Python that runs out of memory.
    if done.returncode < 0 or b"MemoryError" in done.stderr:
        raise too_large(source)
    if done.returncode:
        raise RuntimeError(f"the workbook reader failed: {done.stderr.decode(errors='replace')}")
    answer: list[Sheet] | InputError = pickle.loads(done.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def too_large(source: Source) -> InputError:
    return InputError(
        f"{source.name}: the workbook is too large, as it needs over {MAX_MEMORY_BYTES // 2**20} MB or "
        f"{MAX_SECONDS} s to read; delete any cells far from the table, or save the table as CSV"
    )


def damaged(source: Source, error: BaseException) -> InputError:
    return InputError(
        f"{source.name}: the workbook is damaged or locked ({quote(error)}); save it again, or as CSV"
    )


def _unpacked_bytes(source: Source) -> int:
    try:
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(source.data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise damaged(source, error) from None
