"""When a schedule is next due."""

from datetime import datetime, timezone
from zoneinfo import ZoneInfo

from croniter import croniter

_HOUR = 3600


def next_time(cron: str, zone_name: str, after: float) -> float:
    """The first Unix time later than `after` at which the zone's clocks match `cron`."""
    parts = cron.split()
    if len(parts) != 5:  # Parsers disagree on what a sixth field means.
        raise ValueError(f"a cron schedule has five fields: {cron!r}")
    zone = timezone.utc if zone_name == "UTC" else ZoneInfo(zone_name)
    now = datetime.fromtimestamp(int(after), zone)
    # Some releases of croniter mishandle a change of clocks, so it is shown no zone.
    start = now.replace(tzinfo=None)
    times = croniter(cron, start)
    due: datetime = times.get_next(datetime)
    wait = (due - start).total_seconds()
    if parts[1] == "*" and wait <= _HOUR:  # What runs every hour runs in a repeated hour too.
        return int(after) + wait
    while due.replace(tzinfo=zone).timestamp() <= after:
        due = times.get_next(datetime)
    return due.replace(tzinfo=zone).timestamp()
