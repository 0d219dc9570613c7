"""MySQL's eight ways to number the weeks of a year."""

from datetime import date

_FOUR_DAY_MODES = (1, 3, 4, 6)
"""In these modes, week 1 is the first with four days in the year. In the others it is the first whole week."""


def first_week(year: int, mode: int) -> int:
    """Returns the ordinal of the day on which week 1 begins. Weeks begin on Monday in the odd modes."""
    past = year - 1
    new_year = past * 365 + past // 4 - past // 100 + past // 400 + 1
    days_before = (new_year - mode % 2) % 7
    counts = days_before == 0 or (mode in _FOUR_DAY_MODES and days_before <= 3)
    return new_year - days_before + (0 if counts else 7)


def year_and_week(day: date, mode: int) -> tuple[int, int]:
    """Returns the year and the number of a day's week.

    In the modes 0, 1, 4 and 5, the days before week 1 are week 0. In the others they end the year before.
    """
    mode, year, ordinal = mode % 8, day.year, day.toordinal()
    if mode & 2:
        year = next(x for x in (year + 1, year, year - 1) if first_week(x, mode) <= ordinal)
    return year, (ordinal - first_week(year, mode)) // 7 + 1
