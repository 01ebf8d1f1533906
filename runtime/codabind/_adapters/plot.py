"""A ground track coloured by one field, beside that field's along-track profile."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from codabind._core.dataset import DATETIME, Column, DataSet
from codabind._core.errors import ArgumentError
from codabind._core.extras import require_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EARTH_RADIUS_KM = 6371.0


def track_figure(data: DataSet, name: str, title: str) -> Figure:
    require_extra("plot", "matplotlib")
    from matplotlib.figure import Figure

    column = data.column(name)
    if column.dtype.kind not in "iuf" or column.dtype == DATETIME or not column.dims:
        raise ArgumentError(f"{name} is not a series of numbers")
    values = _numbers(data, column)
    lat, lon = (
        _numbers(data, _position(data, column, unit)) for unit in ("degrees_north", "degrees_east")
    )
    placed = np.isfinite(lat) & np.isfinite(lon)
    lon[placed] = np.unwrap(lon[placed], period=360)
    repeats = int(np.prod(values.shape[1:]))  # faster samples are drawn at their record's place
    distance, lat, lon = (np.repeat(x, repeats) for x in (_distance(lat, lon, placed), lat, lon))
    values = values.ravel()
    unit = column.attributes.get("units")
    label = _literal(f"{column.name} [{unit}]" if unit else column.name)
    known = np.isfinite(values)
    # A few outliers would otherwise leave the whole track one colour.
    low, high = np.percentile(values[known], [2, 98]) if known.any() else (0, 1)
    style: dict[str, Any] = {"c": values[known], "s": 9, "vmin": low, "vmax": high, "linewidths": 0}

    figure = Figure(figsize=(11, 4.4), dpi=110, layout="constrained")
    track, profile = figure.subplots(1, 2, width_ratios=[1, 1.5])
    track.plot(lon, lat, color="0.85", linewidth=1, zorder=0)
    figure.colorbar(track.scatter(lon[known], lat[known], **style), label=label, extend="both")
    track.set(
        xlabel="longitude [degrees east]", ylabel="latitude [degrees north]", title="Ground track"
    )
    profile.scatter(distance[known], values[known], **style)
    profile.set(xlabel="distance along track [km]", ylabel=label)
    profile.set_title(f"Profile: {known.sum()} of {known.size} samples have a value")
    for axes in (track, profile):
        axes.grid(alpha=0.3)
    figure.suptitle(_literal(title), fontsize="medium")
    return figure


def _numbers(data: DataSet, column: Column) -> NDArray[np.float64]:
    stored = data.read(column)
    return np.where(
        np.isin(stored, column.attributes.get("fill_value", ())), np.nan, stored.astype(np.float64)
    )


def _position(data: DataSet, column: Column, unit: str) -> Column:
    named = str(column.attributes.get("coordinates", "")).lower().split()
    found = [
        c for c in data.columns if c.dims == column.dims[:1] and c.attributes.get("units") == unit
    ]
    if not found:
        raise ArgumentError(
            f"no field in {unit} lies along {column.dims[0]}, so there is no track to draw"
        )
    return min(found, key=lambda candidate: candidate.name not in named)


def _distance(
    lat: NDArray[np.float64], lon: NDArray[np.float64], placed: NDArray[np.bool_]
) -> NDArray[np.float64]:
    north, east = np.radians(lat[placed]), np.radians(lon[placed])
    haversine = np.sin(np.diff(north) / 2) ** 2
    haversine += np.cos(north[1:]) * np.cos(north[:-1]) * np.sin(np.diff(east) / 2) ** 2
    steps = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    distance = np.full(lat.shape, np.nan)
    distance[placed] = np.concatenate([[0], np.cumsum(steps)])[: len(north)]
    return distance


def _literal(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
