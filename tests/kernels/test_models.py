"""The kernels of whole models, as the front end lowers them."""

import pytest

from pdsl import reference
from pdsl.ir.stages import plan_stages
from pdsl.kernels.generator import generate
from pdsl.semantics import Model
from tests.kernels.building import assert_engines_agree

LADDER = """
time 2025..2044
dim asset = equities, bonds
param mu[asset] = [7%, 3%]
random returns[asset] ~ normal(mu, 12%) correlated {asset: 0.3}
stock assets = 1100
stock liabilities = 1000
flow growth to liabilities = indexation * liabilities
let funding = assets / liabilities
let indexation = 2%
ladder policy on funding:
    <= 100%: indexation = 0
    <  120%: indexation = 1%
flow investment to assets = (mean(returns over asset) - 4%) * assets
measure first_short = first_year(held(funding < 100%, 2))
measure lowest = min(funding over year)
output funding
"""

COHORTS = """
time 2025..2036
dim age = 60..70
dim sex = female, male
random noise[age, sex] ~ normal(0, 0.1) correlated {age: ar1(0.9), sex: 0.8}
let q[age, sex] = min(1, exp(0.1 * age - 10 + cumulative(noise)))
let expectancy[age, sex] = if age == 70 then 1 / q else 0.5 + (1 - q) * expectancy[age + 1, sex]
stock people[age, sex] = 100
flow deaths[age, sex] from people = people * q
advance people along age entering 100
let retired = sum(people over age, sex where age >= 65)
let at_65[sex] = expectancy[65, sex]
output retired, at_65
"""

MEMBERS = """
time 2025..2064
dim member = 1..{members}
let alive[member] = prev(alive * (1 - 1 / (10 + member)), 1)
let paid[member] = alive * member * compound(2%)
let total = sum(paid over member)
let relative = sum(paid / initial(paid) + lag(alive, {lag}, 0) over member)
let smooth = sum(moving_mean(paid, {lag}) over member)
measure value[member] = sum(paid * 1.03 ^ -t over year)
measure late[member] = paid at 2060
output total, relative, smooth
"""


@pytest.fixture
def stages_of():
    """The stages before any statistic across paths, and what the first is given."""

    def stages(text):
        program = Model.of_text(text).program()
        plan = plan_stages(program, list(program.outputs))
        given = dict(program.inputs)
        given |= reference.prepare(plan.assumptions).evaluate(given)[0]
        return [stage for stage in (plan.rounds[0].shared, plan.rounds[0].paths) if stage], given

    return stages


@pytest.mark.parametrize(
    "text",
    [LADDER, COHORTS, *(MEMBERS.format(members=3, lag=lag) for lag in (1, 3, 4, 39, 60))],
    ids=["ladder", "cohorts", "lag 1", "lag 3", "lag 4", "lag 39", "lag 60"],
)
def test_the_engines_agree(stages_of, text):
    stages, given = stages_of(text)
    for stage in stages:
        assert assert_engines_agree(stage, given, 1e-11)[1] is None
        if not stage.per_path:
            given |= reference.prepare(stage).evaluate(given)[0]


def test_history_functions_keep_only_the_steps_that_they_read(stages_of):
    (stage,), _ = stages_of(MEMBERS.format(members=1000, lag=3))
    assert generate(stage).arguments.cells < 20 * 1000


def test_values_sizes_comments_and_the_order_of_lines_leave_the_source_alone(stages_of):
    def sources(text):
        return [generate(stage).source() for stage in stages_of(text)[0]]

    backwards = "\n# a note\n".join(reversed(COHORTS.splitlines()))
    assert sources(backwards.replace("70", "90").replace("0.9", "0.5")) == sources(COHORTS)
    assert sources(MEMBERS.format(members=9, lag=1)) == sources(MEMBERS.format(members=4, lag=9))
