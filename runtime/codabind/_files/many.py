"""Many files as one Dask DataFrame."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from codabind._core.dataset import FILE_COLUMN
from codabind._core.errors import ArgumentError, CodabindError, warn
from codabind._core.extras import require_extra
from codabind._core.openable import Options
from codabind._files import detect
from codabind._files.bindings import Bindings, packages
from codabind._files.globs import expand

if TYPE_CHECKING:
    import dask.dataframe
    import pandas

_PARTITIONS = 256
_MOST_FILES_PER_PARTITION = 100


def read_many(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    fields: Sequence[str] | None = None,
    *,
    group: str | None = None,
    bindings: Bindings = None,
    files_per_partition: int | None = None,
    errors: Literal["raise", "warn"] = "raise",
) -> dask.dataframe.DataFrame:
    """Chosen fields of many files, lazily, with each row's file in `source_file`.

    `paths` are paths, URLs or globs. Only the first file is read now. With `errors="warn"`,
    a file that cannot be read is named in a warning and gives no rows.
    """
    require_extra("dask", "dask.dataframe")
    import dask.dataframe

    if errors not in ("raise", "warn"):
        raise ArgumentError(f"errors is 'raise' or 'warn', not {errors!r}")
    if files_per_partition is not None and files_per_partition < 1:
        raise ArgumentError("a partition holds at least one file")
    files = expand([paths] if isinstance(paths, str | os.PathLike) else paths)
    reader = _Reader(fields, group, packages(bindings), errors)
    first = next((frame for path in files if (frame := reader.read(path)) is not None), None)
    if first is None:
        raise ArgumentError("there is no file that can be read")
    reader.empty = first.iloc[:0].copy()
    size = files_per_partition or min(_MOST_FILES_PER_PARTITION, -(-len(files) // _PARTITIONS))
    batches = [tuple(files[start : start + size]) for start in range(0, len(files), size)]
    return dask.dataframe.from_map(reader, batches, meta=reader.empty, label="codabind-read")


class _Reader:
    """The task that Dask runs. It has no state to lose, so another worker can run it again."""

    empty: pandas.DataFrame | None = None

    def __init__(
        self,
        fields: Sequence[str] | None,
        group: str | None,
        packages: tuple[str, ...],
        errors: str,
    ) -> None:
        self._fields, self._group, self._packages, self._errors = fields, group, packages, errors

    def __call__(self, paths: Sequence[str]) -> Any:
        import pandas

        frames = [frame for path in paths if (frame := self.read(path)) is not None]
        return pandas.concat(frames, ignore_index=True) if frames else self.empty

    def read(self, path: str) -> pandas.DataFrame | None:
        try:
            with detect.open_product(path, self._packages, Options()) as product:
                frame: pandas.DataFrame = product.to_pandas(self._group, fields=self._fields)
            frame = frame.assign(**{FILE_COLUMN: path})
            if self.empty is not None and not _same_columns(frame, self.empty):
                raise ArgumentError("its columns differ from those of the first file")
        except CodabindError as error:
            message = str(error) if str(error).startswith(path) else f"{path}: {error}"
            if self._errors == "warn":
                warn(message)
                return None
            if isinstance(error, ArgumentError):
                raise ArgumentError(message) from None
            raise
        return frame


def _same_columns(first: pandas.DataFrame, second: pandas.DataFrame) -> bool:
    def numbers(frame: pandas.DataFrame) -> list[tuple[object, str]]:
        return [(name, str(dtype) * (dtype.kind in "iufM")) for name, dtype in frame.dtypes.items()]

    return numbers(first) == numbers(second)
