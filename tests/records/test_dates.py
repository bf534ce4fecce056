"""Dates as people write them, against Python's own calendar."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manifold_inpaint import InputError, durations
from manifold_inpaint.formats import dates

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y/%m/%d %H:%M",
    "%d.%m.%Y %H.%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%Y%m%d%H%M",
]
SPELLINGS += ["%a, %d %B %Y %H:%M:%S GMT", "%b %d, %Y %I:%M%p", "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d_%H:%M"]


def read(cells, time_format=None):
    return dates.read(cells, time_format, lambda row: f"row {row}")


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)), st.sampled_from(SPELLINGS))
def test_a_month_of_dates_is_read_and_continued_in_any_spelling(start, spelling):
    moments = [start.replace(second=0, microsecond=0) + timedelta(hours=25 * step) for step in range(32)]
    cells = [moment.strftime(spelling) for moment in moments]
    seconds, reading = read(cells)
    assert list(seconds) == [moment.replace(tzinfo=timezone.utc).timestamp() for moment in moments]
    assert reading.moment(reading.later(cells[0], 25 * 3600), {})[0] == reading.moment(cells[1], {})[0]


@pytest.mark.parametrize(
    "cells, hours",
    [
        (["2021-10-31 02:00+02:00", "2021-10-31 02:00+01:00"], 1),
        (["2021-10-31 02:00 CEST", "2021-10-31 02:00 CET"], 1),
        (["2021-03-10 23:00", "2021-03-10 24:00"], 1),
        (["3/13/21 23:00", "3/14/21"], 1),
        (["2021-03-10T00:00:00.000000001", "2021-03-10T02:00:00"], 2),
        (["01/02/2021 06:00", "01/02/2021 09:00"], 3),
        (["2021-01", "2021-02"], 31 * 24),
    ],
)
def test_zones_midnight_and_mixed_precision(cells, hours):
    assert np.diff(read(cells)[0]) == pytest.approx(3600 * hours)


@pytest.mark.parametrize(
    "time_format, days", [("day-first", 1), ("MM/DD/YYYY", 28), ("%d/%m/%Y", 1), ("%m/%d/%Y %H", 28)]
)
def test_day_and_month_are_asked_for_and_never_guessed(time_format, days):
    cells = ["02/03/2021", "03/03/2021"]
    with pytest.raises(InputError, match="row 1: in '03/03/2021'.*time_format"):
        read(cells)
    assert np.diff(read(cells, time_format)[0]) == 86400 * days


@pytest.mark.parametrize("cells", [["13/01/2021", "01/13/2021"], ["2021-02-28", "2021-02-30"], ["2021-02-28", "soon"]])
def test_a_cell_that_is_no_date_is_named(cells):
    with pytest.raises(InputError, match=f"row 1: '{cells[1]}'"):
        read(cells)


def test_durations():
    found = [durations.seconds_in(text) for text in ("10min", "6 h", "1h30m", "0.5 Days", "week", "1M", "6", "h-1")]
    assert found == [600, 21600, 5400, 43200, 604800, None, None, None]
