"""The time formats that older definitions name instead of spelling out."""

from __future__ import annotations

from codabind_codegen import model
from codabind_codegen.model import Location


def _with_reference(pattern: str) -> str:
    return "|".join(f"'{scale}='{pattern}" for scale in ("UTC", "TAI", "GPS", "UT1"))


_DATE, _ORDINAL = "yyyy-MM-dd'T'HH:mm:ss", "yyyy-DDD'T'HH:mm:ss"
_TEXT = {
    "ascii_envisat_datetime": (27, "dd-MMM-yyyy HH:mm:ss.SSSSSS"),
    "ascii_gome_datetime": (24, "dd-MMM-yyyy HH:mm:ss.SSS"),
    "ascii_eps_datetime": (15, "yyyyMMddHHmmss'Z'"),
    "ascii_eps_datetime_long": (18, "yyyyMMddHHmmssSSS'Z'"),
    "ascii_ccsds_datetime_ymd1": (19, _DATE),
    "ascii_ccsds_datetime_ymd1_with_ref": (23, _with_reference(_DATE)),
    "ascii_ccsds_datetime_ymd2": (26, f"{_DATE}.SSSSSS"),
    "ascii_ccsds_datetime_ymd2_with_ref": (30, _with_reference(f"{_DATE}.SSSSSS")),
    "ascii_ccsds_datetime_utc1": (17, _ORDINAL),
    "ascii_ccsds_datetime_utc2": (24, "|".join(f"{_ORDINAL}.{'S' * n:6}" for n in range(6, 0, -1))),
}

_DAYS = ("days", "uint16", "days since 2000-01-01")
_MILLISECONDS = ("milliseconds", "uint32", "1e-3 s")
_BINARY = {
    "binary_envisat_datetime": (
        "float(./days) * 86400 + float(./seconds) + float(./microseconds) / 1000000",
        [
            ("days", "int32", _DAYS[2]),
            ("seconds", "uint32", "s"),
            ("microseconds", "uint32", "1e-6 s"),
        ],
    ),
    "binary_gome_datetime": (
        "(float(./days) - 18262) * 86400 + float(./milliseconds) / 1000",
        [("days", "int32", "days since 1950-01-01"), _MILLISECONDS],
    ),
    "binary_eps_datetime": (
        "float(./days) * 86400 + float(./milliseconds) / 1000",
        [_DAYS, _MILLISECONDS],
    ),
    "binary_eps_datetime_long": (
        "float(./days) * 86400 + float(./milliseconds) / 1000 + float(./microseconds) / 1000000",
        [_DAYS, _MILLISECONDS, ("microseconds", "uint16", "1e-6 s")],
    ),
}


def named_time(name: str, location: Location) -> tuple[str, model.Type] | None:
    """The value expression and the stored type of a named format."""
    if name in _TEXT:
        size, pattern = _TEXT[name]
        return f'time(str(.), "{pattern}")', model.Text(
            format="ascii", size=8 * size, location=location
        )
    if name not in _BINARY:
        return None
    value, parts = _BINARY[name]
    fields = tuple(
        model.Field(
            name=part,
            type=model.Number(
                format="binary",
                native=native,
                size=int(native.lstrip("uint")),
                unit=unit,
                location=location,
            ),
            location=location,
        )
        for part, native, unit in parts
    )
    return value, model.Record(format="binary", fields=fields, location=location)
