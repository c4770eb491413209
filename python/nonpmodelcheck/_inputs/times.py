"""Dates, times of day and durations, as numbers of days."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats

_DAY = np.timedelta64(1, "D")
# So many microseconds, or 292 years, can be counted in nanoseconds.
_REACH_OF_NANOSECONDS = np.iinfo(np.int64).max // 1000


@dataclass(frozen=True)
class TimeScale:
    """How a column's values follow from its numbers of days."""

    kind: str  # "dates", "dates with a zone", "times of day" or "durations"
    # For dates, the day that is 0, counted from 1970. It keeps the digits of short spans.
    origin: int = 0
    zone: str | None = None

    @property
    def is_dated(self) -> bool:
        return self.kind.startswith("dates")

    def restore(self, days: Floats) -> NDArray[Any]:
        """As timedelta64, or as datetime64 in UTC, to the microsecond."""
        spans = np.round(np.asarray(days) * 86_400e6).astype("timedelta64[us]")
        return np.datetime64(self.origin, "D") + spans if self.is_dated else spans

    def days_of(self, restored: NDArray[Any]) -> Floats:
        spans = restored - np.datetime64(self.origin, "D") if self.is_dated else restored
        return np.asarray(spans / _DAY, dtype=np.float64)

    def rules(self) -> datetime.tzinfo | None:
        """Of the zone, from its text: a key, a file of the database, or a fixed offset."""
        import zoneinfo

        text = self.zone or ""
        if fixed := re.fullmatch(r"(?:UTC)?([+-])(\d\d):(\d\d)(?::(\d\d))?", text):
            seconds = 3600 * int(fixed[2]) + 60 * int(fixed[3]) + int(fixed[4] or 0)
            return datetime.timezone(datetime.timedelta(seconds=int(f"{fixed[1]}{seconds}")))
        if fixed := re.fullmatch(r"(tzoffset\(.*, |pytz\.FixedOffset\()(-?\d+)\)", text):
            return datetime.timezone(
                datetime.timedelta(seconds=int(fixed[2]) * (1 if text[0] == "t" else 60))
            )
        key = re.sub(r"^.*zoneinfo/|^tzfile\('|^dateutil/|'\)$", "", text)
        try:
            return zoneinfo.ZoneInfo(key)
        except (KeyError, ValueError, OSError):
            return None

    def on_the_clock(self, days: Floats) -> NDArray[Any]:
        """The same, in the zone that the dates came in, if its rules are known."""
        moments = self.restore(days)
        if (zone := self.rules()) is None:
            return moments
        hours = moments.astype("datetime64[h]")
        offsets = _offsets(hours, zone)
        # A clock may change within an hour of UTC, as Adelaide's does.
        changes = offsets != _offsets(hours + np.timedelta64(1, "h"), zone)
        offsets[changes] = _offsets(moments[changes], zone)
        shifted: NDArray[Any] = moments + offsets
        return shifted


def _offsets(moments: NDArray[Any], zone: datetime.tzinfo) -> NDArray[Any]:
    distinct, position = np.unique(moments, return_inverse=True)
    utc = (each.replace(tzinfo=datetime.timezone.utc) for each in distinct.tolist())
    offsets = np.array([each.astimezone(zone).utcoffset() for each in utc], "timedelta64[us]")
    return offsets[position].reshape(moments.shape)


def zone_text(zone: datetime.tzinfo) -> str:
    """What `TimeScale.rules` reads. A fixed offset's name may be anything, even another zone's."""
    offset = zone.utcoffset(None)
    return str(zone if offset is None or hasattr(zone, "key") else datetime.timezone(offset))


def as_numpy(value: Any) -> tuple[Any, str]:
    """One date, time or duration as a NumPy scalar, and its kind."""
    # A pandas Period has a `start_time`, and its other scalars keep their nanoseconds in `asm8`.
    value = getattr(value, "start_time", value)
    if isinstance(value, datetime.time):
        moment = datetime.datetime.combine(datetime.date.min, value.replace(tzinfo=None))
        return np.timedelta64(moment - datetime.datetime.min), "times of day"
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return np.timedelta64(getattr(value, "asm8", value)), "durations"
    kind = "dates"
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
        kind = "dates with a zone"
    return np.datetime64(getattr(value, "asm8", value)), kind


def _in_one_unit(scalars: tuple[Any, ...]) -> NDArray[Any]:
    """The finest of their units, or microseconds if that could overflow."""
    coarse = np.array(scalars, f"{scalars[0].dtype.kind}8[us]")
    fits = abs(coarse.view(np.int64)).max() < _REACH_OF_NANOSECONDS
    return np.array(scalars) if fits else coarse


def to_days(
    values: NDArray[Any],
    present: NDArray[np.bool_],
    zone: str | None,
    place: str,
    known: TimeScale | None,
) -> tuple[Floats, TimeScale]:
    """On the known scale, or else on one of their own. `present` matters for objects only."""
    kind = "durations" if values.dtype.kind == "m" else "dates with a zone" if zone else "dates"
    if values.dtype.kind == "O":
        scalars, kinds = zip(*map(as_numpy, values[present]), strict=True)
        if len(set(kinds)) > 1:
            raise TypeError(f"{place} mixes {' and '.join(sorted(set(kinds)))}; make them one kind")
        kind, zone = kinds[0], getattr(values[present][0], "tzinfo", None)
        zone, converted = None if zone is None else zone_text(zone), _in_one_unit(scalars)
        values = np.full(len(values), "NaT", converted.dtype)
        values[present] = converted
    if known is not None and known.kind != kind:
        raise TypeError(f"{place} holds {kind}, and the fit had {known.kind}; pass those")
    if values.dtype.kind == "m":
        return np.asarray(values / _DAY, dtype=np.float64), known or TimeScale(kind)
    days = values.astype("datetime64[D]")
    whole = (days - np.datetime64(0, "D")) / _DAY
    scale = known or TimeScale(kind, 0 if np.isnan(whole).all() else int(np.nanmin(whole)), zone)
    return (whole - scale.origin) + (values - days) / _DAY, scale
