import highspy
import openpyxl
import pytest

import batchshop as bs
from batchshop.files.writing import replacing
from batchshop.solvers.search import Search
from batchshop.solvers.search.threads import Worker
from tests.cases import every_method, random_instances
from tests.exhaustive import optimum


def test_an_id_is_no_formula(folder):
    result = bs.solve(bs.LimitedWait(capacity=1, batch_time=1, jobs=[{"id": "=1+1", "time": 1}]))
    bs.write(result, "plan.xlsx")
    bs.write(result, "plan.csv")
    cell = openpyxl.load_workbook("plan.xlsx")["schedule"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert (folder / "plan.csv").read_text().splitlines()[1].startswith("'=1+1,")


def test_a_file_is_replaced_only_by_a_complete_one(folder):
    def write_half(path):
        with replacing(path) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    path = folder / "plan.csv"
    path.write_text("the old plan")
    with pytest.raises(KeyboardInterrupt):
        write_half(path)
    assert (path.read_text(), list(folder.iterdir())) == ("the old plan", [path])


@every_method("milp")
@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.slow
def test_plain_highs_solves_an_exported_model_to_the_optimum(folder, problem, method, ending):
    for number, instance in enumerate(random_instances(problem, 4, most_jobs=4)):
        bs.export(bs.build(instance, method, reductions=number % 2 == 0), f"model{ending}")
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0)
        highs.readModel(f"model{ending}")
        Worker(Search(float), highs.run).join()  # a thread of its own has no pool of another size
        assert highs.getObjectiveValue() == pytest.approx(optimum(instance), rel=1e-5, abs=1e-5)


def test_exported_names_are_readable(folder):
    instance = bs.example("limited-wait")
    bs.export(bs.build(instance, "paper-milp"), "model.lp")
    bs.export(bs.build(instance, "cp-sat"), "model.txt")
    assert "job_in_one_batch(axle): +1 assigned(axle,1)" in (folder / "model.lp").read_text()
    assert 'name: "count[axle,1]"' in (folder / "model.txt").read_text()
