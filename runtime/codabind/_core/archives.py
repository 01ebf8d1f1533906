"""Gzip, zip and tar around a product, read without unpacking to disk."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import IO, cast

from codabind._core import limits
from codabind._core.errors import CodabindError, FormatError
from codabind._core.source import MemorySource, Readable, Source, SourceFile, WindowSource

_SIDECARS = (".hdr", ".xml", ".xsd", ".md5", ".sha1", ".sha256", ".safe", ".html", ".pdf", ".png")
_CHUNK = 1 << 22


def unwrap(source: Source) -> list[Source]:
    """The files in a source that could be products: itself, unless it is an archive."""
    if _wrapping(source) is None:
        return [source]
    members = list(_Unpacker(source).files(source, 0))
    if not members:
        raise FormatError("the archive holds no files", file=source.name)
    return [member for member in members if not _is_sidecar(member.filename)] or members


def several_products(source: Source, members: list[Source]) -> FormatError:
    """The error for an archive in which the product cannot be singled out."""
    names = ", ".join(member.filename for member in members[:5])
    return FormatError(
        f"the archive holds {len(members)} files that could be the product ({names})",
        file=source.name,
        hint="open the one you want with zipfile or tarfile and pass that file object",
    )


def _is_sidecar(filename: str) -> bool:
    name = filename.lower()
    return name.startswith((".", "readme", "manifest")) or name.endswith(_SIDECARS)


def _wrapping(source: Source) -> str | None:
    head = source.read(0, 265)
    if head.startswith(b"\x1f\x8b\x08"):
        return "gzip"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if head[257:262] == b"ustar" else None


class _Unpacker:
    """Walks nested archives under one budget for all of them."""

    def __init__(self, outermost: Source) -> None:
        self._name = outermost.name
        self._limit = limits.expansion_limit(outermost.size)
        self._expanded = 0
        self._members = 0

    def files(self, source: Source, depth: int) -> Iterator[Source]:
        wrapping = _wrapping(source)
        if wrapping is None:
            yield source
            return
        if depth == limits.ARCHIVE_NESTING:
            raise self._refusal(f"archives nest more than {limits.ARCHIVE_NESTING} deep")
        try:
            members = list(
                {"gzip": self._gzip, "zip": self._zip, "tar": self._tar}[wrapping](source)
            )
        except (CodabindError, MemoryError):
            raise
        except Exception as error:  # the three readers share no base class for damage
            raise FormatError(
                f"the {wrapping} file is damaged or cut short: {error}", file=source.name
            ) from error
        for member in members:
            yield from self.files(member, depth + 1)

    def _gzip(self, source: Source) -> Iterator[Source]:
        import gzip

        stem, suffix = os.path.splitext(source.filename)
        filename = stem if suffix.lower() in (".gz", ".gzip") else source.filename
        with gzip.GzipFile(fileobj=SourceFile(source)) as stream:
            yield MemorySource(self._inflate(stream), source.name, filename)

    def _zip(self, source: Source) -> Iterator[Source]:
        import zipfile

        with zipfile.ZipFile(SourceFile(source)) as archive:
            for entry in archive.infolist():
                self._count_member()
                if entry.is_dir():
                    continue
                # The zipfile module caps the output of these two methods only.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise self._refusal(f"{entry.filename} is not compressed with deflate")
                self._check_room(entry.file_size)
                with archive.open(entry) as stream:
                    yield MemorySource(self._inflate(stream), *_names(source, entry.filename))

    def _tar(self, source: Source) -> Iterator[Source]:
        import tarfile

        with tarfile.open(fileobj=cast("IO[bytes]", SourceFile(source)), mode="r:") as archive:
            for entry in archive:
                self._count_member()
                if not entry.isreg() or entry.issparse():
                    continue
                if entry.offset_data + entry.size > source.size:
                    raise EOFError(f"{entry.name} is incomplete")
                yield WindowSource(
                    source, entry.offset_data, entry.size, *_names(source, entry.name)
                )

    def _inflate(self, stream: Readable) -> bytearray:
        data = bytearray()
        while chunk := stream.read(_CHUNK):
            self._check_room(len(chunk))
            self._expanded += len(chunk)
            data += chunk
        return data

    def _check_room(self, size: int) -> None:
        if self._expanded + size > self._limit:
            raise self._refusal(f"it expands past the limit of {self._limit} bytes")

    def _count_member(self) -> None:
        self._members += 1
        if self._members > limits.ARCHIVE_MEMBERS:
            raise self._refusal(f"it has more than {limits.ARCHIVE_MEMBERS} members")

    def _refusal(self, cause: str) -> FormatError:
        return FormatError(cause, file=self._name, hint="if you trust it, unpack it first")


def _names(archive: Source, member: str) -> tuple[str, str]:
    return f"{archive.name}:{member}", os.path.basename(member)
