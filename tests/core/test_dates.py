import pytest
from insar_toolbox.core.dates import dates_in, short_dates_in


def spelt(dates):
    return " ".join(map(str, dates))


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("coh_VV_04Jan2020_16Jan2020", "2020-01-04 2020-01-16"),
        ("20200116T055035_2020-01-04_20200116", "2020-01-16 2020-01-04"),
        ("WV01_14APR02_dem", ""),
        ("14APR02123456-P1BS", ""),
        ("i_VV_04Jan20", ""),
        ("200104-200118", ""),
        ("20201340", ""),
    ],
)
def test_only_dates_of_certain_order_are_read(text, dates):
    assert spelt(dates_in(text)) == dates


def test_two_digit_years_where_the_format_fixes_the_order():
    assert spelt(dates_in("i_VV_14Apr02", day_first=True)) == "2002-04-14"
    assert spelt(short_dates_in("991228-000201_4rlks 20200104")) == "1999-12-28 2000-02-01 2020-01-04"
