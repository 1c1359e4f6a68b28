import pytest
from pytest import approx

from pdsl.semantics import Model
from tests.analysis.asking import RUIN, SAVINGS, ask, codes, column, figure, refusal, saved

MIX = """
dim asset = bonds, equities
param mix[asset] = {bonds: 60%, equities: 40%}
param top = 3
param unused = 0
dim n = 1..top
measure yield = 2 * mix[bonds] + 10 * mix[equities] + sum(n over n)
"""


@pytest.fixture
def lowerings(monkeypatch):
    calls, lower = [], Model.lower
    monkeypatch.setattr(Model, "lower", lambda *given: calls.append(1) or lower(*given))
    return calls


def test_every_point_has_its_closed_form_from_one_lowering(lowerings):
    reply = ask(SAVINGS, "sweep", {"deposit": "0..20:3", "rate": [0.03, "5%"]}, engine="kernel")
    for deposit in (0, 10, 20):
        for rate in (0.03, 0.05):
            assert figure(reply, "final", deposit=deposit, rate=rate) == approx(
                saved(deposit, rate)
            )
    assert len(lowerings) == 2  # the model as written, and with its dials


def test_points_are_the_decimals_that_one_expects():
    (values,) = ask(MIX, "sweep", "unused=-0.1..0.7:9").result.values
    assert values == (-0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
    assert ask(MIX, "sweep", "unused=-1 bn, 5 bp").result.values == ((-1e9, 0.0005),)
    assert ask(SAVINGS, "sweep", "deposit").result.values == (tuple(range(0, 101, 10)),)


def test_a_cell_needs_no_new_lowering_and_a_dimension_does(lowerings):
    assert column(ask(MIX, "sweep", "mix[equities]=0,0.5,1"), "yield") == approx([7.2, 12.2, 17.2])
    assert len(lowerings) == 2
    assert column(ask(MIX, "sweep", "top=1,2,4"), "yield") == approx([6.2, 8.2, 15.2])


def test_it_lies_on_top_of_set_and_takes_formulas():
    reply = ask(MIX, "sweep", "mix[bonds]=1, mix * 2", set={"mix": 0.25}, measure="yield - 6")
    assert column(reply, "yield - 6") == approx([4.5, 3.5])


def test_it_supplies_an_input():
    assert column(ask("input x\nmeasure y = 2 * x", "sweep", "x=1,2"), "y") == [2, 4]


def test_all_points_share_their_draws():
    low, high = column(ask(RUIN, "sweep", "buffer=10,11"), "final", "p5")
    assert high - low == approx(1, abs=1e-12)


def test_a_name_that_reaches_nothing_draws_a_warning():
    assert codes(ask(MIX, "sweep", "unused=1,2")) == ["W201"]
    assert codes(ask(MIX, "sweep", "top=1,2")) == []


def test_a_fault_names_its_point():
    fault = refusal(SAVINGS, "sweep", ["rate=5%,20%", "deposit=7"])
    assert fault.code == "E607"
    assert fault.message.startswith("with rate = 20%, deposit = 7, ")


@pytest.mark.parametrize(
    ("vary", "code"),
    [
        ("rat=1,2", "E201"),
        ("rate=1%..2%:1", "E701"),
        ("rate=1%..x:3", "E701"),
        ("rate=", "E701"),
        ("rate+1=1,2", "E701"),
        ("rate=1%..1%:3", "E702"),
        ("fund", "E702"),
        ("rate[3]=1%", "E302"),
        (["rate=1%..2%:1000", "deposit=0..1:1000"], "E902"),
    ],
)
def test_a_wrong_grid_is_refused(vary, code):
    assert refusal(SAVINGS, "sweep", vary).code == code
