"""What each pass and the scheduler do, on printed IR."""

from dataclasses import replace

import pytest

import pdsl
from pdsl.ir.graph import components
from pdsl.ir.printer import print_program
from pdsl.ir.program import quantities_in
from pdsl.ir.stages import plan_stages
from pdsl.ir.verifier import MalformedProgram, verify

RANDOM = "time 1..3\nrandom u ~ uniform(0, 1)\n"


def program(text):
    return pdsl.loads(text).core.program()


def equations(text, *names):
    lines = print_program(program(text)).splitlines()
    return [line for line in lines if line.split()[0] == "for" or line.split()[1].startswith(names)]


def test_what_never_moves_loses_its_time_axis():
    assert equations("time 1..3\nlet a = 1 + 2\nlet b = a * t", "a", "b") == [
        "let a = (1 + 2)  (checked)",
        "let b[step] = (a * #t[step])  (checked)",
    ]


def test_costly_work_that_all_paths_share_is_hoisted():
    assert equations(RANDOM + "let y = u * exp(t)", "y") == [
        "piece y#shared1[step] = exp(#t[step])",
        "let y[step] = (u[step] * y#shared1[step])  (per_path, checked)",
    ]


def test_a_statistic_of_what_is_not_random_needs_no_paths():
    assert equations("let a = 1 + 1\nmeasure m = expected(a)", "m#e") == ["helper m#expected = a"]


def test_arithmetic_on_what_may_be_never_is_guarded():
    text = "time 1..3\nmeasure hit = first_year(t > 1)\nmeasure late = hit + 1"
    assert equations(text, "late")[0].startswith("measure late = ((if (hit == never) then fault")


def test_loops_nest_and_run_the_way_that_their_reads_need():
    text = """
time 1..3
dim age = 0..2
let x[age] = prev(x, 0) + (if age == 2 then 0 else x[age + 1])
"""
    assert equations(text, "none") == ["for each year:", "    for each age, downwards:"]


def test_only_a_statistic_within_a_statistic_runs_the_paths_twice():
    def rounds(measure):
        lowered = program(f"{RANDOM}measure m = {measure}")
        plan = plan_stages(lowered, ["m"])
        return sum("u" in [q.name for q in quantities_in(s.schedule)] for s in plan.kernel_stages)

    assert rounds("expected(u) + percentile(u, 5%)") == 1
    assert rounds("probability(u > expected(u))") == 2


def test_the_verifier_finds_a_quantity_that_is_not_scheduled():
    sound = program("let a = 1 + 1")
    verify(sound)
    with pytest.raises(MalformedProgram):
        verify(replace(sound, schedule=()))


def test_groups_come_after_what_they_read():
    reads = {"a": ["b"], "b": ["c", "d"], "c": ["b"], "d": [], "e": ["e", "a"]}
    assert components(reads) == [["d"], ["b", "c"], ["a"], ["e"]]
