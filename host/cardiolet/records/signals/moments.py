"""When a recording began, from the dates and times that files hold."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone

from dateutil import parser

UNDATED = datetime.min  # the day of a time that comes with no date
TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_YEARS = (2000, 2100)  # outside these, a number counts from something else
_TIME_OF_DAY = re.compile(r"\d:\d\d?")
_ZONED = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.]+ ?[-+]\d{4}")
_START = re.compile(r"start|beg[ia]n|record|reading|acqui|aufzeich|aufnahme|enregistr|registr", re.I)
_WHEN = re.compile(r"date|time|creat|datum|zeit|fecha|heure|hora|^\W*(data|ts)\W*$", re.I)
_NOT_START = re.compile(
    r"birth|born|dob|geb[ou]|naiss|nacim|nasc|f[öø]d|patient|(?<![a-z])end|end(?![a-z])|stop|finish"
    r"|export|print|modif|updat|upload|insert|calib|firmware|manufact|duration|elapsed|length|total|zone",
    re.I,
)


def _zone(name: str | None, offset_s: int | None) -> timezone | None:
    """A name such as CST has several meanings, and is dropped."""
    return None if offset_s is None else timezone(timedelta(seconds=offset_s))


def moment_in(text: str, *, day_first: bool = False) -> datetime | None:
    """A time of day, with its date unless that has two meanings, as 01/02/2024 has."""
    text = text.strip("[] \t")
    if not _TIME_OF_DAY.search(text) or len(text) > 60:
        return None
    text = re.sub(r"(:\d\d:\d\d)[:,](\d+)", r"\1.\2", text)
    text = re.sub(r"(?<=GMT|UTC)(?=[-+]\d)", " ", text)  # or dateutil turns the sign round
    if re.search(r"\d{4}[-/.]\d", re.sub(r"\d+:[\d:.]+", "", text)):
        orders = [False]
    else:
        orders = [True] if day_first or re.search(r"\d\.\d\d?\.\d", text) else [False, True]
    try:
        # From two defaults, to see whether the text gives the year.
        found = [
            parser.parse(text, default=default, dayfirst=order, tzinfos=_zone)
            for order in orders
            for default in (UNDATED, UNDATED.replace(year=4))
        ]
        found[0].utcoffset()
    except (ValueError, ArithmeticError):
        return None
    return found[0] if len({each.date() for each in found}) == 1 else undated(found[0])


def has_date(moment: datetime) -> bool:
    return moment.year > UNDATED.year


def since_midnight_s(moment: datetime) -> float:
    return (undated(moment) - UNDATED).total_seconds()


def undated(moment: datetime) -> datetime:
    return datetime.combine(UNDATED, moment.time())


def epoch_moment(seconds: float) -> datetime | None:
    first, last = ((_EPOCH.replace(year=year) - _EPOCH).total_seconds() for year in _EPOCH_YEARS)
    return _EPOCH + timedelta(seconds=seconds) if first <= seconds < last else None


def shifted(moment: datetime, seconds: float) -> datetime:
    """A time of day goes round, and stays undated."""
    if has_date(moment):
        return moment + timedelta(seconds=seconds)
    return undated(moment + timedelta(seconds=seconds % 86400))


def may_say_when(key: str) -> bool:
    return not _NOT_START.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key))


def stated_start(settings: Iterable[tuple[str, object]]) -> datetime | None:
    """From a header's keys and values. The date and the time of day may each have a key."""
    named = [
        (key, str(value).strip())
        for key, value in settings
        # Apple Watch writes its keys in the user's language, and a zone with no other date.
        if may_say_when(key) and (_START.search(key) or _WHEN.search(key) or _ZONED.fullmatch(str(value)))
    ]
    named.sort(key=lambda setting: not _START.search(setting[0]))
    days = [
        text
        for key, text in named
        if ":" not in text and _WHEN.search(key) and re.fullmatch(r"\w+\W+\w+\W+\d+", text)
    ]
    for key, text in named:
        if re.fullmatch(r"\d{9,19}(\.\d+)?", text) and re.search(r"time|start|date|^ts$", key, re.I):
            moment = next(filter(None, (epoch_moment(float(text) * tick_s) for tick_s in TICKS_S)), None)
        elif re.fullmatch(r"[\d:.,]+ ?([ap]m)?", text, re.I):
            dated = moment_in(f"{days[0]} {text}") if days else None
            # Alone, "Recording time 00:30:00" may be a length.
            moment = dated or (moment_in(text) if re.search(r"start|beg[ia]n", key, re.I) else None)
        else:
            moment = moment_in(text)
        if moment and moment != UNDATED:
            return moment
    return None
