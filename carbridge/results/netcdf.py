"""Writes NetCDF so that a full disk is an ordinary error."""

import io
from collections.abc import Buffer
from pathlib import Path
from typing import Any

import xarray as xr


class _SpillingFile(io.RawIOBase):
    """Carries on in memory after a failed write: HDF5 crashes the process if told of one."""

    def __init__(self, file: io.FileIO) -> None:
        self._target: io.FileIO | io.BytesIO = file
        self.failure: OSError | None = None

    def _spill(self, failure: OSError) -> None:
        position = self._target.tell()
        self._target.seek(0)
        self._target, self.failure = io.BytesIO(self._target.read()), failure
        self._target.seek(position)

    def write(self, data: Buffer) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest:
            try:
                rest = rest[self._target.write(rest) :]
            except OSError as error:
                self._spill(error)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._target.truncate(size)
        except OSError as error:
            self._spill(error)
            return self._target.truncate(size)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        filled = self._target.readinto(view) or 0
        view[filled:] = bytes(len(view) - filled)  # HDF5 expects zeros past the end
        return filled

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._target.seek(offset, whence)


def write_netcdf(data: xr.DataTree | xr.Dataset, path: Path) -> None:
    with io.FileIO(path, "w+") as file:
        guarded = _SpillingFile(file)
        data.to_netcdf(guarded, engine="h5netcdf")
    if guarded.failure is not None:
        raise guarded.failure
