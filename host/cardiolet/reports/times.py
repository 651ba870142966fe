"""Times in words: from the start of a recording, and on the wall clock."""

from datetime import datetime, timedelta


def clock_time(time_s: float) -> str:
    minutes, tenths = divmod(round(time_s * 10), 600)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{hours}:{tenths / 10:04.1f}"


def length_text(length_s: float) -> str:
    if length_s < 60:
        return f"{length_s:.1f} s"
    if length_s < 3600:
        return "{} min {} s".format(*divmod(round(length_s), 60))
    return "{} h {} min".format(*divmod(round(length_s / 60), 60))


def wall_time(began: datetime, time_s: float, pattern: str = "%H:%M:%S") -> str:
    return format(began + timedelta(seconds=round(time_s, 3)), pattern)


def axis_time(began: datetime | None, time_s: float) -> str:
    return wall_time(began, time_s) if began else clock_time(time_s)[:-2]


def moment_text(began: datetime | None, time_s: float) -> str:
    return f"{wall_time(began, time_s)} ({clock_time(time_s)})" if began else clock_time(time_s)
