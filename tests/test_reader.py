"""Files as people save them give the clean file's sample, or a message that names the cause."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, ignore_doubts
from thresholds import hide_pyarrow, set_thresholds

import agingfast as af
from agingfast.cli import main

TIME, EVENT = [12.5, 3, 1250.25, 7.75], [0, 1, 1, 1]
CLEAN = "time,event\n12.5,0\n3,1\n1250.25,1\n7.75,1\n"


def flagged(name, censored, failed):
    return f"time,{name}\n12.5,{censored}\n3,{failed}\n1250.25,{failed}\n7.75,{failed}\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def read(path, content, **options):
    return af.read_lifetimes(save(path, content), **options)


SAME = {
    "clean": CLEAN,
    "no header": CLEAN.partition("\n")[2],
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.replace("time", "Durée (années)").encode("cp1252"),
    "unknown code page": CLEAN.replace("time", "Время").encode("cp1251"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "european thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "titles and blanks": 'Pump trial, "B"\nYear,2024\n\n,\n' + CLEAN.replace("3,1\n", "3,1\n\n,\n"),
    "title without a header": "Pump trial\n" + CLEAN.partition("\n")[2],
    "numpy header": "# " + flagged("censored", 1, 0).replace(",", " "),
    "ids that start with #": "id,time,event\n#A,12.5,0\n#B,3,1\n# C,1250.25,1\n#4,7.75,1\n",
    "comment": "# made on 2024-01-02\n" + CLEAN,
    "other columns": "id,age,status,sex,futime\n"
    + "".join(f"{i},6{i},{e},F,{t}\n" for i, (t, e) in enumerate(zip(TIME, EVENT, strict=True))),
    "note over two lines": 't,failed,note\n12.5,n,"still\non"\n3,y,\n1250.25,y\n7.75,y,ok\n',
    "plus signs": "12.5+\n3\n1250.25\n7.75\n",
    "plus signs and decimal commas": "Survival time\n12,5+\n3\n1250,25\n7,75\n",
    "censored column": flagged("censored", 1, 0),
    "censored words": flagged("Is Censored", "TRUE", "FALSE"),
    "censored letters": flagged("censored", "T", "F"),
    "F/S": flagged("State", "S", "F"),
    "C/F": flagged("cens", "C", "F"),
    "words": flagged("status", "Suspended", "Failed"),
    "dead/alive": flagged("vital_status", "alive", "dead"),
    "a row of units": CLEAN.replace("event\n", "event\n(h),-\n"),
    "code fences": f"```csv\n{CLEAN}```\n",
    "markdown": "| time | event |\n|---|---|\n"
    + "".join(f"| {t} | {e} |\n" for t, e in zip(TIME, EVENT, strict=True)),
    "right": flagged("Censoring Indicator", "Right", "Failed"),
    "modes": flagged("Failure Mode", "Still running", "Seal"),
    "bounds that are exact": "left,right\n12.5,Inf\n3,3\n1250.25,1250.25\n7.75,7.75\n",
    "floats": flagged("event", "0.0", "1.0"),
}


@pytest.mark.parametrize("variant", SAME)
def test_variants_give_the_clean_sample(path, variant):
    found = read(path, SAME[variant])
    assert (found.time.tolist(), found.event.tolist(), found.weights) == (TIME, EVENT, None)


AMBIGUOUS = [
    (flagged("status", 1, 2), "--failure-value 2", {"failure_value": "2"}),
    (flagged("cens", 1, 0), "--event cens\n.*--censored cens", {"censored": "cens"}),
    (flagged("not censored", 0, 1), "--event 'not censored'", {"event": "2"}),
    (flagged("relapse", 0, 1), "--complete", {"event": "relapse"}),
    (
        flagged("status", "ok", "kaputt"),
        "line 2: 'ok' .*--failure-value",
        {"failure_value": "kaputt"},
    ),
    ("t1,t2,event\n1,12.5,0\n2,3,1\n3,1250.25,1\n4,7.75,1\n", "--time", {"time": "t2"}),
    ("1,12.5,0\n2,3,1\n3,1250.25,1\n4,7.75,1\n", "--time", {"time": "2", "event": "3"}),
    ("time;event\n12,500;0\n3;1\n1250;1\n7,750;1\n", "line 2: .*--decimal", None),
    ("time;event\n12.500;0\n3;1\n", "line 2: .*--decimal", None),
    ("12,5\n3,25\n1250,25\n7,75\n", "--decimal", None),
]


@pytest.mark.parametrize(("content", "message", "choices"), AMBIGUOUS)
def test_an_ambiguity_names_the_option_that_settles_it(path, capsys, content, message, choices):
    assert main(["test", save(path, content)]) == 2
    assert re.search(message, capsys.readouterr().err, re.DOTALL)
    if choices is None:
        assert read(path, content, decimal=",").time[0] in (12.5, 12500)
    else:
        found = read(path, content, **choices)
        assert (found.time.tolist(), found.event.tolist()) == (TIME, EVENT)


def test_counts(path):
    assert read(path, "Days,State,Quantity\n13,F,1\n56,S,23\n").weights.tolist() == [1, 23]
    numbered = "n,time\n" + "".join(f"{i},{i * i}\n" for i in range(1, 9))
    assert read(path, numbered).weights is None
    assert read(path, numbered, count="none").weights is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\n-4,1\n", "line 7: the time is -4"),
        (CLEAN + "NA,1\n", "line 6: the time is missing (NaN); pass --nan-policy omit"),
        (CLEAN + "5\n", "line 6: the event is missing"),
        (CLEAN + "5,5,1\n", "line 6: '1' in column 3 lies beyond the header"),
        (CLEAN + "1_0,1\n", "line 6: '1_0' in column 'time' is not a number"),
        (CLEAN + "2024-01-02,1\n", "line 6: '2024-01-02' in column 'time' is a date"),
        (CLEAN + "5+,1\n", "line 6: '5+' in column 'time' is marked as censored"),
        (CLEAN + "# 5,1\n", "line 6: '# 5'"),
        (CLEAN + CLEAN, "line 6: 'time' in column 'time' is not a number"),
        ('time,note\n1,"open\n2,a\n3,b\n4,c\n', "line 2: a quotation mark is not closed"),
        ("unit,time\na,1\nb,2\nTotal,3\n", "line 4: 'Total' marks a summary"),
        ("time,count\n1,2\n3,1.5\n", "line 3: the count is 1.5"),
        ("#DIV/0!\n1\n2\n", "line 1: '#DIV/0!'"),
        ("time\nunknown\n1\n2\n", "line 2: 'unknown'"),
        ("time,event\nx,y\n1,1\n2,1\n", "line 2: 'x'"),
        ("", "empty"),
        (b"\x1f\x8b\x08\x00" + bytes(range(1, 200)), "not readable as gzip"),
        (b"\x07\x08\x00" + bytes(range(1, 200)), "neither text nor"),
        (b"PK\x03\x04junk", "xlsx"),
    ],
)
def test_a_bad_file_exits_2_with_one_line(path, capsys, content, message):
    assert main(["test", save(path, content)]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") == 1


def test_omitted_rows_are_listed(path, capsys):
    assert (
        main(["test", save(path, CLEAN + ",1\n4,\n"), "--nan-policy", "omit", "--test", "nbu2"])
        == 0
    )
    assert "Omitted 2 rows with a missing value: lines 6, 7." in capsys.readouterr().out


def test_a_name_cannot_control_the_terminal(path, capsys):
    main(["test", save(path, CLEAN.replace("time", "time \x1b[2J")), "--test", "nbu2"])
    assert r"'time \x1b[2J'" in capsys.readouterr().out


def test_the_size_limits(path, monkeypatch):
    set_thresholds(monkeypatch, text_cells=5)
    with pytest.raises(ValueError, match="limit of 5 cells"):
        read(path, CLEAN)
    with path.open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    hide_pyarrow(monkeypatch)
    with pytest.raises(ValueError, match=r"limit of 256 MB.*parquet"):
        af.read_lifetimes(path)


PIECES = [
    *',;\t "\n\r+-.#e019F\0\ufeff\xa0',
    "time",
    "event",
    "count",
    "censored",
    "NA",
    "1,5",
    "sep=",
    *("entry", "id", "Left", "mode", "upper", "2020-01-31", "1/2/03", "TrunTime"),
]


LAYOUTS = [file.read_bytes() for file in sorted((DATA / "cases").iterdir())]
OPTIONS = [
    {},
    {},
    {"nan_policy": "omit"},
    {"as_of": "2021-12-31"},
    {"censored_value": "blank"},
    {"id": "none"},
]


@st.composite
def damaged_files(draw):
    data = draw(st.sampled_from([*SAME.values(), *LAYOUTS]))
    data = bytearray(data.encode() if isinstance(data, str) else data)
    pieces = st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3)
    for at, cut, piece in draw(
        st.lists(st.tuples(st.integers(0, 80), st.integers(0, 4), pieces), max_size=5)
    ):
        data[at : at + cut] = piece
    return bytes(data)


@ignore_doubts
@settings(max_examples=1500)
@given(
    damaged_files() | st.lists(st.sampled_from(PIECES)).map("".join) | st.binary(),
    st.sampled_from(OPTIONS),
)
def test_any_bytes_give_a_sample_or_a_clear_error(tmp_path_factory, content, options):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    try:
        found = read(path, content, **options)
    except ValueError as error:
        # Our messages, not one that leaked from a conversion.
        assert any(
            word in str(error)
            for word in ("line ", "column", "=", "delimiter", "the input", "the file")
        )
    else:
        assert len(found.time) == len(found.event) > 0
        assert np.all((found.time >= 0) & (found.time < np.inf))
        assert found.upper is None or np.all(found.upper >= found.time)
