"""Writes NetCDF so that a full disk is an ordinary error."""

import io
from collections.abc import Buffer
from pathlib import Path

import xarray as xr


class _QuietFile(io.FileIO):
    """Keeps its first failure for later, because HDF5 crashes the process when a write fails."""

    failure: OSError | None = None

    def write(self, data: Buffer) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


def write_netcdf(data: xr.DataTree | xr.Dataset, path: Path) -> None:
    with _QuietFile(path, "w+") as file:
        try:
            data.to_netcdf(file, engine="h5netcdf")  # type: ignore[arg-type]
        finally:
            if file.failure is not None:
                raise file.failure
