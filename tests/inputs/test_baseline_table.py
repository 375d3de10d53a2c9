import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from insar_toolbox.inputs.baseline_table import Table, read_baselines
from insar_toolbox.workflows import InsarError

DATES = [datetime.date(2020, 1, 4), datetime.date(2020, 2, 9)]
EXPECTED = dict(zip(DATES, (0, -1241.5)))
SPELLINGS = {
    "clean": "date,baseline\n2020-01-04,0\n2020-02-09,-1241.5\n",
    "german": "Basislinien Zürich;;\n;;\nDatum;Bperp [m];\n04.01.2020;0,0;\n09.02.2020;-1.241,5;\n;;\n",
    "american": 'Date,Temporal baseline,Perpendicular Baseline (m)\r\n1/4/2020,0,0\r\n2/9/2020,36,"-1,241.5"\r\n',
    "named months": "BPERP\tDATE\n0\t4-Jan-20\n\N{MINUS SIGN}1241.5\tFeb 9, 2020\n",
    "serial days": "sep=;\ndate;baseline\n43834;0\n43870;-1241.5\n",
    "timestamps": "date,baseline (km)\n2020-01-04 05:50:35,0\n2020-02-09T05:50:35Z,-1.2415\nTotal,-1.2415\n",
    "chinese": "日期,垂直基线\n2020/1/4,0\n2020年2月9日,-1241.5\n",
    "thousands among decimal commas": "date;baseline;doppler\n04.01.2020;0,0;1,5\n09.02.2020;-1.241,5;2\n",
    "one reference in a column": "date1,date2,bperp\n20200104,20200209,-1241.5\n",
    "feet": "date,baseline [ft]\n2020-01-04,0\n2020-02-09,-4073.163\n",
    "no header": "20200104 0\n20200209 -1241.5\n",
    "licsar": "20200104 20200209 -1241.5 36\n",
    "old licsar": "1 20200104 20200209 -1241.5 36 0 36 0 -1241.5\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_tables_as_people_save_them(tmp_path, spelling, encoding):
    (tmp_path / "table").write_bytes(SPELLINGS[spelling].encode(encoding))
    entries = read_baselines(tmp_path / "table", DATES)
    assert {date: entry.baseline for date, entry in entries.items()} == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,baseline\n03/04/2020,5\n", "ambiguous date '03/04/2020' in line 2"),
        ("date;baseline\n2020-01-04;1,234\n", "decimals or thousands"),
        ("date,baseline\n2020-01-04,5\n2020-01-04,6\n", "second, different value in line 3"),
        ("date,baseline\n2020-01-04,5\n2020-13-44,6\n", "not a date"),
        ("date,baseline\n2020-01-04,#DIV/0!\n", "not a number"),
        ("20200104 20200116 5 12\n20200116 20200128 5 12\n", "several reference dates"),
        ("date1,date2,bperp\n20200104,20200116,50\n20200116,20200209,-120\n", "table of pairs"),
        ("date a,date b,bperp\n20200104,20200116,50\n20200116,20200209,-120\n", "table of pairs"),
        ("pair,bperp\n20200104_20200116,50\n20200116_20200209,-120\n", "table of pairs"),
        ("date,baseline,doppler a,doppler b\n2020-01-04,0,1,2\n", "several Doppler columns"),
        ("date,baseline,doppler (PRF)\n2020-01-04,0,0.1\n", "Doppler in Hz"),
        ("when,what,else\n2020-01-04,5,6\n", "Name them"),
        ("date,baseline\n", "is empty"),
    ],
)
def test_ambiguous_or_damaged_tables(tmp_path, text, cause):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InsarError, match=cause):
        read_baselines(tmp_path / "table.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Acquisition\tBperp [m]\tBtemp [days]\tDelta fDC [Hz]\n04Jan2020\t0\t0\t0\n09Feb2020\t1203\t-36\t300\n",
        "date,baseline (km),doppler (kHz)\n2020-01-04,0,0\n2020-02-09,1.203,0.3\n",
        "date,doppler bandwidth,doppler centroid,baseline\n2020-01-04,1300,10,0\n2020-02-09,1300,300,1203\n",
        "date;baseline;doppler\n04.01.2020;-41,5;0\n09.02.2020;1.203;300\n",
    ],
)
def test_columns_are_read_by_their_names_and_units(tmp_path, text):
    (tmp_path / "table").write_text(text)
    assert read_baselines(tmp_path / "table", DATES)[DATES[1]] == pytest.approx((1203, 300))


cells = st.sampled_from(
    ["date", "baseline", "ref", "doppler", "2020-01-04", "1/2/20", "43834", "1,5", "", "9" * 400, "²", "May"]
)


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(st.lists(st.lists(cells | st.text(max_size=6), max_size=4), max_size=5))
def test_any_cells_give_baselines_or_our_own_error(rows):
    try:
        outcome = all(isinstance(date, datetime.date) for date in read_baselines(Table("t", rows)))
    except InsarError as error:
        outcome = "'t'" in str(error)
    assert outcome
