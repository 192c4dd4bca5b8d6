from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import batchshop as bs
from tests.cases import SCALE, every_problem, random_instances

pytestmark = pytest.mark.filterwarnings("ignore::batchshop.InputNotice")

ENDINGS = (".json", ".csv", ".tsv", ".xlsx")
PIECES = (
    *("id", "time", "time1", "time2", "family", "count", "capacity", "batch_time", "Total", "sep="),
    *(",", ",", ";", "\t", "\n", "\n", "\r", '"', "'", " ", "{", "}", "[", "]", ":", "(min)", "%"),
    *("1", "0", "2.5", "1,234", "-1", "1e999", "nan", "1:30:00", "٣", "²", "é", "\0", "\ufeff"),
)
TEXTS = st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
HEADERS = st.sampled_from(
    ["", "id,time\n", "family;time;weight\n", "job,stage,machine,start,end\n"]
)
TRICKY_IDS = ["=1+1", "-5", "@a", "'", "'a'", " a ", "007", "1,5", "Total", "id", '="1"', "漢字"]
IDS = st.sampled_from(TRICKY_IDS) | st.text(
    st.characters(categories=("L", "N", "P", "S")), min_size=1
)


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


def read_or_refuse(path, data):
    path.write_bytes(data)
    with suppress(bs.InputError):
        assert isinstance(bs.read(path, capacity=2, batch_time=3), bs.Instance)
    with suppress(bs.InputError):
        assert isinstance(bs.read_schedule(path), bs.Schedule)


@pytest.mark.slow
@settings(max_examples=200 * SCALE)
@given(data=st.binary() | st.tuples(HEADERS, TEXTS).map(lambda parts: "".join(parts).encode()))
def test_any_bytes_give_an_instance_or_an_input_error(place, data):
    read_or_refuse(place / "any.csv", data)


@pytest.mark.parametrize("ending", ENDINGS)
@settings(max_examples=60 * SCALE)
@given(
    at=st.floats(0, 1),
    length=st.integers(0, 9),
    damage=st.binary(max_size=3) | TEXTS.map(str.encode),
)
@pytest.mark.slow
def test_so_does_a_damaged_file(place, ending, at, length, damage):
    path = place / f"damaged{ending}"
    bs.write(bs.example("families"), path)
    data = path.read_bytes()
    cut = int(at * len(data))
    read_or_refuse(path, data[:cut] + damage + data[cut + length :])


@pytest.mark.slow
@every_problem
@pytest.mark.parametrize("ending", ENDINGS)
def test_instances_and_schedules_read_back_equal(place, problem, ending):
    path = place / f"saved{ending}"
    for instance in [bs.example(problem), *random_instances(problem, 15)]:
        bs.write(instance, path)
        used = instance.to_dict()
        if (
            problem == "families" and ending != ".json"
        ):  # a table has no row for a family without jobs
            used["batch_time"] = {
                job.family: instance.batch_time[job.family] for job in instance.jobs
            }
        assert bs.read(path) == bs.from_dict(used)
        result = bs.evaluate(instance, bs.schedule_from_order(instance, instance.rows))
        bs.write(result, path)
        assert bs.read_schedule(path) == result.schedule


@pytest.mark.parametrize("ending", ENDINGS)
@settings(max_examples=50 * SCALE)
@given(ids=st.lists(IDS, min_size=1, max_size=4, unique=True))
@pytest.mark.slow
def test_any_ids_read_back_equal(place, ending, ids):
    instance = bs.LimitedWait(capacity=2, batch_time=1, jobs=[{"id": i, "time": 1} for i in ids])
    schedule, path = bs.schedule_from_order(instance, ids), place / f"ids{ending}"
    bs.write(instance, path)
    assert bs.read(path) == instance
    bs.write(schedule, path)
    assert bs.read_schedule(path) == schedule
