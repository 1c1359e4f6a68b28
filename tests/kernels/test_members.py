"""Members in lanes, against the reference engine, which takes the equations as they are."""

import numpy as np
import pytest
from scipy.optimize import brentq

import pdsl
from pdsl import kernels, reference
from pdsl.diagnostics import PdslError
from pdsl.ir.members import axes
from pdsl.ir.members.phases import divide
from pdsl.ir.nodes import Reduce
from pdsl.ir.program import Clock, Program, quantities_in
from pdsl.ir.stages import plan_stages
from pdsl.kernels import calling, splitting
from pdsl.reference import evaluator
from pdsl.reference.faults import first_fault
from pdsl.reference.replay import Replay
from pdsl.runtime import members
from pdsl.runtime.outcomes import run_program
from pdsl.runtime.phases import FaultyStage, PhasedRoutine
from pdsl.runtime.pools import open_pool
from pdsl.runtime.results import Options
from tests.kernels.building import SPAN, axis_of, op, program_of, ref, root
from tests.kernels.random_ir import random_case
from tests.running import close


def check_random_stage(seed):
    """Returns the ways of its phases."""
    stage, given = random_case(seed, members=[37, 256, 300][seed % 3])
    quantities = {q.name: q for q in (*stage.reads, *quantities_in(stage.schedule))}
    program = Program("", "", "", Clock(), 1, 1, quantities, given, stage.schedule, {}, {})
    expected, is_sound = reference.prepare(stage).evaluate(given)
    with open_pool(2, None) as pool:
        found = PhasedRoutine(program, stage).run(given, pool, None)
        assert is_sound != isinstance(found, FaultyStage)
        if isinstance(found, FaultyStage):
            assert first_fault(found.replay, found.quantities)
        else:
            for name, value in expected.items():
                np.testing.assert_allclose(found[name], value, 1e-9, 1e-9, err_msg=name)
    return [phase.way for phase in divide(program, stage).phases]


@pytest.mark.parametrize("seed", range(16))
def test_random_stages_agree_with_the_reference(seed, monkeypatch):
    monkeypatch.setattr(axes, "LONG", 30)
    monkeypatch.setattr(splitting, "MAX_WEIGHT", 40 if seed % 4 == 0 else splitting.MAX_WEIGHT)
    check_random_stage(seed)


SIZE = 3001
FUND = f"""
time 2025..2034
dim member = 1..{SIZE}
dim age = 20..120
let entry[member] = 20 + member - 70 * floor(member / 70)
let pension[member] = 1000 + member / 7
let q[age] = min(0.9, 0.00005 * 1.1 ^ age)
let rate[member] = q[entry + t]
stock alive[member] = 1
flow deaths from alive = alive * (1 - (1 - rate) ^ 0.5)
let paid = sum(pension * alive over member)
"""
NUMBER = np.arange(1, SIZE + 1)
PENSION = 1000 + NUMBER / 7
RATE = np.minimum(0.9, 0.00005 * 1.1 ** (20 + NUMBER % 70 + np.arange(10)[:, None]))
ALIVE = np.vstack([np.ones(SIZE), np.sqrt(1 - RATE).cumprod(axis=0)[:-1]])
PAID = ALIVE @ PENSION

INDEXED = """
stock assets = 20 mn
stock right[member] = pension
let cover = assets / sum(right * alive over member)
flow rise to right = right * 1% * (cover - 5)
flow payments from assets = sum(right * alive over member) / 2
"""


def means(text, *names, **options):
    results = pdsl.loads(text).run(show=list(names), **options)
    return [results.series(name).statistics["mean"] for name in names]


def phases(text, *names):
    program = pdsl.loads(text).core.program()
    return divide(program, plan_stages(program, names).rounds[0].shared).phases


def ways(text, *names):
    return [phase.way for phase in phases(text, *names) if phase.way != "plain"]


def kept(text, *names):
    return max(quantity.size for phase in phases(text, *names) for quantity in phase.stage.yields)


def fault(text, **options):
    with pytest.raises(PdslError) as raised:
        pdsl.loads(text).run(**options)
    return raised.value.diagnostics[0]


def test_members_and_their_totals():
    text = f"""{FUND}
let oldest = max(entry over member where member > 2990)
let widest = min(pension * alive over member)
let chance = product(1 - deaths / 1000 over member)
"""
    alive, paid, oldest, widest, chance = means(text, "alive", "paid", "oldest", "widest", "chance")
    close(alive, ALIVE)
    close(paid, PAID)
    close(oldest, (20 + NUMBER[2990:] % 70).max())
    close(widest, (ALIVE * PENSION).min(axis=1))
    close(chance, (1 - ALIVE * (1 - np.sqrt(1 - RATE)) / 1000).prod(axis=1))


def test_a_second_pass_keeps_no_member_steps():
    text = f"""{FUND}
let premium[member] = sum(pension * deaths over year) / sum(alive over year)
let share[member] = pension * alive / paid
let income = sum(premium * alive * share over member)
"""
    premium = (PENSION * ALIVE * (1 - np.sqrt(1 - RATE))).sum(axis=0) / ALIVE.sum(axis=0)
    close(means(text, "income")[0], (ALIVE**2 * PENSION * premium).sum(axis=1) / PAID)
    assert ways(text, "income") == ["apart", "apart"]
    assert kept(text, "income") < SIZE


def test_members_that_wait_for_a_total_are_priced_beforehand():
    text = f"""{FUND}
let premium[member] = sum(pension * deaths over year) / sum(alive over year)
stock fund = 0
flow income to fund = sum(premium * alive * (if fund > 0 then 50% else 1) over member)
"""
    premium = (PENSION * ALIVE * (1 - np.sqrt(1 - RATE))).sum(axis=0) / ALIVE.sum(axis=0)
    close(means(text, "income")[0], ALIVE @ premium * np.r_[1, [0.5] * 9])
    (together,) = (phase for phase in phases(text, "income") if phase.way == "together")
    assert "premium" not in together.names


def test_totals_that_feed_back():
    assets, right, expected = 20e6, PENSION, []
    for alive in ALIVE:
        expected.append(cover := assets / (right @ alive))
        assets, right = assets - right @ alive / 2, right * (1 + 0.01 * (cover - 5))
    close(means(FUND + INDEXED, "cover")[0], expected)
    assert "together" in ways(FUND + INDEXED, "cover")


def test_a_root_may_add_up_the_members():
    member = axis_of("member", SIZE)

    def surplus(rate):
        grown = op("mul", ref("pension", member), op("exp", op("mul", rate, ref("term", member))))
        return op("sub", Reduce(SPAN, "sum", member, grown), 5e6)

    tables = {"pension": ((member,), PENSION), "term": ((member,), NUMBER % 30)}
    program = program_of({"rate": ((), root(surplus, -1, 1))}, tables)
    stage = plan_stages(program, ["rate"]).rounds[0].shared
    assert [phase.way for phase in divide(program, stage).phases] == ["together"]
    expected = brentq(lambda x: PENSION @ np.exp(x * (NUMBER % 30)) - 5e6, -1, 1, xtol=1e-17)
    close(PhasedRoutine(program, stage).run(program.inputs, None, None)["rate"], expected)


@pytest.mark.parametrize("engine", ["kernel", "reference"])
@pytest.mark.parametrize("scale", ["let u = 1", "paths 2\nrandom u ~ uniform(1, 2)"])
def test_a_share_of_a_total_is_no_sum_for_each_member(engine, scale):
    """That would be refused, or would not end."""
    text = f"""time 2025..2028
{scale}
dim member = 1..600000
dim kind = 1..2
let pot[member, kind] = u * member * (kind + t)
let share[member, kind] = pot / sum(pot over member)
measure last_share = share[600000, 2] at 2027
measure mean_square = sum((pot[kind = 1] / sum(pot[kind = 1] over member)) ^ 2 over member) at 2025
"""
    last, squares = means(text, "last_share", "mean_square", engine=engine)
    np.testing.assert_allclose(
        [last, squares], [2 / 600_001, 1_200_001 / 450_000 / 1_200_002], 1e-9
    )


def test_a_member_may_read_another():
    text = f"{FUND}\nlet both = sum(alive * alive[{SIZE + 1} - member] over member)"
    close(means(text, "both")[0], (ALIVE * ALIVE[:, ::-1]).sum(axis=1))


def test_two_long_dimensions_each_fill_the_lanes():
    text = f"""{FUND}
dim active = 1..1500
stock pot[active] = active
flow growth to pot = pot * paid / sum(pot over active) / 100
let pots = sum(pot over active)
"""
    close(means(text, "pots")[0], 1500 * 1501 / 2 + (PAID.cumsum() - PAID) / 100)
    assert ways(text, "pots")[:2] == ["apart", "together"]
    assert kept(text, "pots") < 1500


def test_a_total_has_the_same_bits_however_the_work_is_cut(monkeypatch):
    text = FUND.replace(str(SIZE), "23456")
    found = {means(text, "paid", threads=threads)[0].tobytes() for threads in (1, 2, 3, 7)}
    found.add(means(text, "paid", "alive")[0].tobytes())
    monkeypatch.setattr(members, "_MOST_VALUES", 1)
    found.add(means(text, "paid")[0].tobytes())
    assert len(found) == 1


def test_a_cluster_gives_the_same_bits_and_the_same_fault():
    job = pdsl.loads(FUND).prepare([], Options(show=("paid", "alive"), cluster="local", threads=2))
    faulty = pdsl.loads(FUND + "let x[member] = 1 / (member - 2000)").core.program()
    with job.simulator() as simulator:
        series = run_program(job.programs[0], job.options, simulator).series
        with pytest.raises(PdslError, match="member 2000"):
            run_program(faulty, Options(), simulator)
    for name, on_threads in zip(("paid", "alive"), means(FUND, "paid", "alive"), strict=True):
        assert series[name].statistics["mean"].tobytes() == on_threads.tobytes()


def test_a_costly_function_is_worked_out_for_each_cell_of_its_table():
    (in_lanes,) = (phase for phase in phases(FUND, "paid") if phase.way == "apart")
    assert "pow(" not in kernels.source_of(in_lanes.stage)


def test_a_cell_of_the_table_that_nobody_reads_has_no_fault():
    text = FUND.replace("min(0.9, 0.00005 * 1.1 ^ age)", "if age > 98 then 2 else 0.1")
    close(means(text, "paid")[0], PENSION.sum() * np.sqrt(0.9) ** np.arange(10))
    message = fault(text.replace("> 98", "> 97")).message
    assert "`deaths` cannot be worked out in 2034 for member 69: it raises -1 to" in message


def test_paths_and_members_share_the_table():
    text = FUND.replace("let q[age] = ", "random u ~ uniform(0.9, 1.1)\nlet q[age] = u * ")
    close(*(means(text, "paid", paths=20, engine=engine)[0] for engine in ("kernel", "reference")))


@pytest.mark.parametrize("engine", ["kernel", "reference"])
@pytest.mark.parametrize(
    "lines, words",
    [
        (
            "let x[member] = 1 / ((member - 2900 + t / 99) * (member - 700 + (t - 6) / 99))",
            "`x` cannot be worked out in 2031 for member 700: it divides by zero",
        ),
        (
            "let x = sum(alive / (member - 2000 + (t - 3) / 99) over member)",
            "in 2028: it divides by zero, as `member - 2000 + (t - 3) / 99` is 0 (at member 2000)",
        ),
        ("let x = min(alive over member where alive > 1)", "in 2025: the `where` leaves no cell"),
        (
            "let extra[member] = 1 where member != 1500\nlet x = sum(alive * extra over member)",
            "`x` cannot be worked out in 2025: `extra` is blank there (at member 1500)",
        ),
        ("let x = sum(alive * 1e305 over member)", "in 2025: the result is too large"),
        ("let x[member] = q[entry + 4 * t]", "in 2034 for member 65: there is no age 121"),
        (
            INDEXED + "flow odd to right = 1 / (member - 1234 + (t - 4) / 99)",
            "`odd` cannot be worked out in 2029 for member 1234",
        ),
        (INDEXED + "flow odd to assets = ln(cover - 5)", "the logarithm of -"),
    ],
)
def test_a_fault_names_the_lowest_member(lines, words, engine):
    assert words in fault(FUND + lines, engine=engine).message


def test_a_fault_is_traced_among_more_members_than_a_replay_could_hold(monkeypatch):
    monkeypatch.setattr(evaluator, "_MOST_CELLS", 25_000)
    text = FUND + "let x = sum(alive / (member - 2000) over member)"
    assert "(at member 2000)" in fault(text).message


def test_so_is_a_failed_expectation(monkeypatch):
    monkeypatch.setattr(evaluator, "_MOST_CELLS", 25_000)
    ((verdict,),) = pdsl.loads(FUND + "expect paid at 2025 == 1").test().values()
    assert f"the left side is {PAID[0]:.12g}" in verdict.failure.message


def test_progress_rises_to_the_end():
    seen = []
    pdsl.loads(FUND).run(show="paid", progress=lambda _, done: seen.append(done))
    assert seen == sorted(seen) and len(seen) > 5 and seen[-1] == 1


def test_members_that_wait_for_each_other_show_progress_too(monkeypatch):
    monkeypatch.setattr(calling, "_BRIEF_EFFORT", 0)
    program = pdsl.loads(FUND + INDEXED).core.program()
    division = divide(program, plan_stages(program, ["cover"]).rounds[0].shared)
    (phase,) = (phase for phase in division.phases if phase.way == "together")
    given = {
        read.name: Replay(program=division.program, given=program.inputs).values(read.name)
        for read in phase.stage.reads
    }
    seen = []
    members.LaneRoutine(phase, division).run(given, None, seen.append)
    assert seen[-1] == 1


def test_a_roll_forward_adds_up_the_members():
    (outcome,) = pdsl.loads(FUND).prepare([], Options(details=True)).run().run.outcomes
    (rolled,) = outcome.roll_forwards
    close(rolled.opening, ALIVE.sum(axis=1))
    close(rolled.opening - rolled.outflows["deaths"], rolled.closing)


def test_members_by_term_may_have_more_cells_than_any_memory_holds():
    text = """dim member = 1..400000
dim term = 1..6000
let paid[member, term] = if term == 1 then member else paid[term = term - 1] + 1
let total = sum(paid over member, term)
"""
    assert kept(text, "total") <= 400_000
