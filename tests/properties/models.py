"""A Hypothesis strategy for valid models that use all of the language.

Formulas stay bounded, and compare only with numbers that nothing lands on by construction, so
that a difference in the last bit cannot change which branch is taken. The exceptions land on their
threshold exactly, in decimals, which both engines must see through the rounding.
"""

from dataclasses import dataclass, field

from hypothesis import strategies as st

PART = """\
input feed
param share = 50%
random noise ~ normal(0, 0.1)
stock pot = 1
flow paid_in to pot = share * feed + noise
let level = pot / (1 + abs(pot))
rule cap: if level > 0.6137 then share = share / 2
"""

HEADER = """\
dim age = 60..63
dim sex = female, male
dim twin = sex
dim past = 1..5
dim power = 0..1
dim order = power
data history[past] = [-0.2, 0.05, 0.3, 0.11, -0.04]
param linked[sex, twin] = [[1, -0.4], [-0.4, 1]]
function squash(x) = x / (1 + abs(x))
function total(x) = sum(x over age)
"""

SHAPES = [(), (), ("age",), ("sex",), ("age", "sex"), ("sex", "age")]
TIMES = ["2025..2028", "2025..2028", "2025-04-01..2028-09-30", "2025-11-01..2028-12-31"]
DATES = ["1960-02-29", "2025-01-31", "2026-08-30", "2027-12-01"]
THRESHOLDS = ["-0.4813", "-0.0377", "0.1291", "0.5309", "1.0717"]


@dataclass(frozen=True)
class Name:
    text: str
    dims: tuple
    random: bool = False


@dataclass
class Generated:
    statements: list
    stocks: dict
    scenario: str | None
    advancing: set = field(default_factory=set)

    def text(self, statements=None):
        return "\n".join(statements or self.statements) + "\n"


class Writer:
    def __init__(self, rng, folder):
        self.rng = rng
        self.folder = folder
        self.names = []
        self.lines = HEADER.splitlines()
        self.stocks = {}
        self.advancing = set()
        self.targets = []
        self.used_random = False
        self.step = self.pick("year", "year", "quarter", "month")

    def pick(self, *options):
        return self.rng.choice(options)

    def number(self):
        return self.pick("0.5", "2", "-1.5", "3%", "1", "0.25", "75 bp")

    def read(self, dims, fixed=False):
        candidates = [name for name in self.names if not (fixed and name.random)]
        if not candidates:
            return self.number()
        name = self.pick(*candidates)
        self.used_random |= name.random
        if not name.dims:
            return name.text
        if "age" in name.dims and "age" not in dims and self.rng.random() < 0.5:
            inner = (
                name.text if "sex" not in name.dims or "sex" in dims else f"{name.text}[sex = male]"
            )
            return self.pick(
                f"{self.pick('sum', 'mean', 'min', 'max')}({inner} over age where age != 61)",
                f"product(squash({inner}) over age)",
                f"total({inner})",
                f"interpolate(60.5 + 2 * squash({self.read(dims, fixed)}), {inner} over age)",
            )
        return f"{name.text}[{', '.join(self.index(dim, dims, fixed) for dim in name.dims)}]"

    def index(self, dim, dims, fixed):
        if dim == "sex":
            return "sex" if dim in dims else self.pick("female", "male")
        if self.rng.random() < 0.15:
            return f"if {self.condition(dims, 0, fixed)} then 61 else 63"
        return self.pick("age", "age", "min(age + 1, 63)") if dim in dims else self.pick("60", "62")

    def condition(self, dims, depth, fixed=False):
        plain = f"{self.read(dims, fixed)} {self.pick('<', '>=')} {self.pick(*THRESHOLDS)}"
        if depth <= 0:
            return plain
        other = self.condition(dims, depth - 1, fixed)
        forms = [plain, f"not ({other})", f"({plain} and {other})", f"({plain} or {other})"]
        forms += [f"ever({other})", f"held({other}, 2)", "year >= 2027"]
        forms += [f"step_date >= {self.date(dims, fixed)}", self.near_threshold(dims, fixed)]
        return self.pick(*forms, *(["sex == male"] if "sex" in dims else []))

    def near_threshold(self, dims, fixed, signs=("<", "<=", "==", "!=", ">=", ">")):
        size = f"(2 + squash({self.read(dims, fixed)}))"
        left, right = self.pick(
            (f"0.1 * {size} + 0.2 * {size}", f"0.3 * {size}"),
            (f"60% * {size} / {size} + 30% + 10%", "100%"),
            (f"floor(1300 * {size} * 70% / {size})", "910"),
            (f"mod(0.3 * {size}, 0.1 * {size})", "0"),
            ("cumulative(dt)", "t + dt"),
        )
        return f"{left} {self.pick(*signs)} {right}"

    def date(self, dims, fixed):
        start = self.pick(*DATES, "step_date")
        count = f"floor(0.2713 + 40 * squash({self.read(dims, fixed)}))"
        return self.pick(start, f"({start} + {count})", f"add_months({start}, {count})")

    def formula(self, dims, depth=2, fixed=False):
        if depth == 0:
            return self.read(dims, fixed) if self.rng.random() < 0.8 else self.number()

        def x():
            return self.formula(dims, depth - 1, fixed)

        def ahead():
            return self.formula(dims, depth - 1, fixed=True)

        def day():
            return self.date(dims, fixed)

        forms = [
            lambda: f"({x()} {self.pick('+', '-')} {x()})",
            lambda: f"squash({self.pick('years', 'months')}_between({day()}, {day()}))",
            lambda: f"({self.pick('day', 'month')}_of(max({day()}, {day()})) / 31.7)",
            lambda: f"(({ahead()}) at 2026-12-15)",
            lambda: f"(squash({x()}) * {x()})",
            lambda: f"({x()} / (2 + squash({x()})))",
            lambda: f"{self.pick('min', 'max')}({x()}, {x()})",
            lambda: f"{self.pick('exp', 'normal_cdf', 'abs')}(squash({x()}))",
            lambda: f"{self.pick('ln', 'log10', 'sqrt')}(2 + squash({x()}))",
            lambda: f"((2 + squash({x()})) ^ squash({x()}))",
            lambda: f"normal_quantile(0.5 + squash({x()}) / 3)",
            lambda: f"{self.pick('floor', 'ceil', 'round')}(0.2713 + 3 * squash({x()}))",
            lambda: f"mod({x()} + 0.1237, -0.7)",
            lambda: f"clamp({x()}, -1, 1)",
            lambda: f"interpolate({x()}, {{-1: 0, 0.2: {x()}, 2: 1}})",
            lambda: f"(if {self.condition(dims, 1, fixed)} then {x()} else {x()})",
            lambda: f"(if t == 0 then {x()} else {x()} / t)",
            lambda: f"(({self.condition(dims, 1, fixed)}) * {x()})",
            lambda: f"prev({x()}, {x()})",
            lambda: f"lag({x()}, {self.pick(1, 2, 3)}, 0)",
            lambda: f"{self.pick('initial', 'cumulative')}({x()})",
            lambda: f"compound(squash({x()}) * dt / 10)",
            lambda: f"moving_mean({x()}, 3)",
            lambda: f"next({ahead()}, 1)",
            lambda: f"(({ahead()}) at 2026)",
            lambda: f"mean(t + {ahead()} over year)",
            lambda: f"ln_gamma(3 + squash({x()}))",
            lambda: f"lookup(3.2713 + 2 * squash({x()}), history over past)",
            lambda: f"{self.pick('median', 'stdev')}(history + past * squash({x()}) over past)",
            lambda: f"percentile(history * {x()} over past where past > 1, 30%, weight = past)",
            lambda: f"sum(history * rank(history + past * squash({x()}) / 9 over past) over past)",
            lambda: f"sum(regress(history * {x()}, past ^ power over past) over power)",
            lambda: f"sum(linear_solve(2 ^ (power * order), order * {x()}) over power)",
            lambda: f"root(z{depth} + squash(z{depth}) == squash({x()}), z{depth} in -1..1)",
        ]
        if "age" in dims:
            forms += [
                lambda: f"{self.pick('cumsum', 'cumprod')}(age / 60 + squash({x()}) over age)",
                lambda: (
                    f"sum((a - age) * {x()} over a in age where a >= age)" if depth == 1 else x()
                ),
            ]
        return self.pick(*forms)()

    def declare(self, keyword, stem, dims, rest, random=None):
        text = f"{stem}{len(self.lines)}"
        head = f"{keyword} {text}" + (f"[{', '.join(dims)}]" if dims else "")
        self.lines.append(f"{head} {rest(text)}")
        name = Name(text, dims, self.used_random if random is None else random)
        self.names.append(name)
        self.used_random = False
        return name

    def param(self):
        dims = self.pick(*SHAPES)
        value = self.number()
        for dim in reversed(dims):
            items = [value, *(self.number() for _ in range(3 if dim == "age" else 1))]
            value = f"[{', '.join(items)}]"
        return self.declare("param", "p", dims, lambda _: f"= {value}", random=False)

    def source(self):
        dims = self.pick(*SHAPES)
        size = f"(2 + squash({self.read(dims)}))"
        law = self.pick(
            f"normal({self.read(dims)}, {size})",
            f"lognormal(1, {size} / 10)",
            "lognormal(mu = 0, sigma = 0.3)",
            f"uniform(-1, {size})",
            "student_t(5, 0, 0.5)",
            f"gamma({size}, 0.3)",
            "bernoulli(30%)",
            f"poisson({size})",
            "binomial(7, 20%)",
            "bootstrap(history over past)",
            "bootstrap(history over past, block = 2)",
            f'scenarios("{self.folder}/{self.step}.csv")',
        )
        if "scenarios" in law:
            return self.declare("random", "r", (), lambda _: f"~ {law}", True)
        law += self.pick("", "", " once")
        if dims and "bootstrap" not in law and self.rng.random() < 0.7:
            ways = {"age": self.pick("ar1(0.8)", "0.3"), "sex": self.pick("linked", "-0.5")}
            law += f" correlated {{{', '.join(f'{dim}: {ways[dim]}' for dim in dims)}}}"
        return self.declare("random", "r", dims, lambda _: f"~ {law}", random=True)

    def pair(self):
        one, other = (
            self.declare("random", "r", (), lambda _, law=law: f"~ {law}", random=True)
            for law in ("normal(0, 1)", "uniform(0, 1)")
        )
        self.lines.append(f"correlate {one.text}, {other.text} = -0.6")

    def let(self):
        dims = self.pick(*SHAPES)

        def body(own):
            value = self.formula(dims)
            forms = [value, value, f"{value} + prev({own}, 0) / 2"]
            if "age" in dims:
                forms += [
                    f"{value} + (if age == 60 then 0 else {own}[age = age - 1] / 2)",
                    f"{value} + (if age == 63 then 0 else {own}[age = age + 1] / 2)",
                    f"{value} + (if age == 60 then 0 else prev({own}[age = age - 1], 0) / 2)",
                    f"{value} + sum({own}[age = b] over b in age where b > age) / 4",
                ]
            return f"= {self.pick(*forms)}"

        self.rule(self.declare("let", "x", dims, body))

    def reserve(self):
        dims = self.pick(*SHAPES)
        value = self.formula(dims, 1, fixed=True)
        self.declare("let", "v", dims, lambda own: f"= {value} + next({own}, 0) / 1.04", False)

    def blank(self):
        dims = self.pick(*SHAPES)
        rest = f"= {self.formula(dims, 1)} where {self.condition(dims, 0)}"
        gappy = self.declare("let", "b", dims, lambda _: rest)
        self.names.pop()
        filled = f"= if known({gappy.text}) then {gappy.text} else 0"
        self.declare("let", "x", dims, lambda _: filled, gappy.random)

    def rule(self, target):
        if self.rng.random() < 0.5:
            return
        dims, name = target.dims, target.text
        self.names.pop()
        change = f"{name} = {name} / 2 + {self.formula(dims, 1)}"
        self.lines.append(
            self.pick(
                f"if {self.condition(dims, 1)} then {change}",
                f"rule on_{name}: if {name} > 0.5309 then {name} = 0.5\n"
                f"    else if {self.condition(dims, 0)} then {change}",
                f"ladder on_{name} on {self.read(dims)}:\n    <= -0.0377: {change}\n"
                f"    < 0.5309: {name} = prev({name}, 0)\n    else: {name} = 1",
            )
        )
        self.names.append(Name(name, dims, target.random or self.used_random))
        self.used_random = False

    def stock(self):
        dims = self.pick(*SHAPES)
        stock = self.declare("stock", "s", dims, lambda _: f"= {self.formula(dims, 1)}", True)
        self.stocks[stock.text] = {"to": [], "from": []}
        for _ in range(self.pick(1, 2, 3)):
            way = self.pick("to", "from")
            rest = f"{way} {stock.text} = squash({self.formula(dims, 1)}) * dt"
            flow = self.declare("flow", "f", dims, lambda _, rest=rest: rest, random=True)
            self.stocks[stock.text][way].append(flow.text)
            self.rule(flow)
        if "age" in dims and self.rng.random() < 0.6:
            entering = self.formula(tuple(dim for dim in dims if dim != "age"), 1)
            self.lines.append(f"advance {stock.text} along age entering {entering}")
            self.advancing.add(stock.text)

    def part(self):
        dims, name = self.pick((), ("sex",)), f"part{len(self.lines)}"
        head = f'use "{self.folder}/part.pen" as {name}{"[sex]" * len(dims)}'
        self.lines.append(f"{head} with feed = {self.formula(dims, 1)}")
        self.names.append(Name(f"{name}.level", dims, random=True))

    def measure(self):
        dims = self.pick((), ("sex",))
        x, holds = self.read(dims), self.condition(dims, 0)
        body = self.pick(
            f"expected({x})",
            f"stdev({x}) at 2026",
            f"probability({holds})",
            f"percentile({x}, 90%) - central({x})",
            f"tail_mean({x}, 25%)",
            f"first_year({holds})",
            f"sum(t + {x} over year) + next({x}, 0)",
            f"if probability({holds}) > 0 then expected({x} where {holds}) else 0",
            f"expected(abs({x} - expected({x})))",
        )
        self.declare("measure", "m", dims, lambda _: f"= {body}")
        self.names.pop()


def write_model(rng, folder):
    writer = Writer(rng, folder)
    writer.lines += [f"time {writer.pick(*TIMES)} step {writer.step}", "paths 21"]
    changed = writer.param()
    writer.source()
    writer.stock()
    kinds = ["param", "source", "pair", "let", "let", "let", "reserve", "blank", "stock", "part"]
    for _ in range(rng.randint(1, 5)):
        getattr(writer, writer.pick(*kinds))()
    for _ in range(rng.randint(0, 2)):
        writer.measure()
    writer.lines.append(f"warn {writer.condition(('age',), 0)}")
    writer.lines.append(f"require {writer.near_threshold((), False, ('==', '<=', '>='))}")
    cell = "[age = 61]" if "age" in changed.dims else ""
    writer.lines.append(
        f"scenario reform:\n    set {changed.text}{cell} = 0.7\n"
        f"    if year > 2026 then {changed.text} = {changed.text} * 2"
    )
    declared = [line.split()[1].split("[")[0] for line in writer.lines if line.startswith("let b")]
    writer.lines.append("output " + ", ".join([name.text for name in writer.names] + declared))
    return Generated(writer.lines, writer.stocks, writer.pick(None, "reform"), writer.advancing)


def write_files(folder):
    (folder / "part.pen").write_text(PART, encoding="utf-8")
    for step, periods in (("year", 1), ("quarter", 4), ("month", 12)):
        rows = [["path", "year", step, "r"]] + [
            [path, year, period, (path * 7 + year * 3 + period) % 11 / 10]
            for path in range(1, 22)
            for year in range(2025, 2029)
            for period in range(1, periods + 1)
        ]
        lines = (",".join(map(str, row if periods > 1 else row[:2] + row[3:])) for row in rows)
        (folder / f"{step}.csv").write_text("\n".join(lines), encoding="utf-8")


def models(folder):
    return st.randoms(use_true_random=True).map(lambda rng: write_model(rng, folder.as_posix()))
