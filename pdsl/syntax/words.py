"""The words of the language. A test keeps them in step with grammar/pen.lark."""

OPERATOR_WORDS = frozenset({"if", "then", "else", "and", "or", "not", "at", "over", "where", "in"})
BUILT_IN_VALUES = frozenset({"t", "dt", "year", "true", "false", "never"})
RESERVED = OPERATOR_WORDS | BUILT_IN_VALUES

SCALES = {"%": -2, "bp": -4, "k": 3, "mn": 6, "bn": 9}
"""How many places each suffix moves a number's decimal point."""

EXAMPLES = {
    "model": 'model "A pension fund"',
    "time": "time 2025..2075",
    "paths": "paths 10_000",
    "seed": "seed 1",
    "dim": "dim age = 0..100",
    "param": "param inflation = 2%",
    "input": "input inflation",
    "data": 'data wage[year] = read("wages.csv")',
    "let": "let funding = assets / liabilities",
    "stock": "stock assets = 1.2 bn",
    "flow": "flow pensions from assets = 35 mn",
    "random": "random growth ~ normal(2%, 1%)",
    "measure": "measure risk = probability(funding < 100%)",
    "function": "function discount(rate, n) = (1 + rate)^-n",
    "output": "output funding, risk as %",
    "hide": "hide helper",
    "require": 'require assets >= 0 "The fund cannot borrow"',
    "warn": "warn salary < 300 k",
    "expect": "expect funding == 120% within 1%",
    "advance": "advance people along age entering births",
    "correlate": "correlate equity, inflation = -0.2",
    "extends": 'extends "fund.pen"',
    "use": 'use "ar1.pen" as prices with level = 2%',
    "set": "set inflation = 5%",
    "drop": "drop recovery",
    "rule": "rule recovery: if funding < 105% then indexation = 0",
    "if": "if funding < 105% then indexation = 0",
    "ladder": "ladder policy on funding:",
    "scenario": "scenario stagflation:",
}
"""Each word that can start a statement, with a line that shows how."""

STATEMENT_WORDS = frozenset(EXAMPLES)
QUANTITY_WORDS = frozenset({"param", "input", "data", "let", "stock", "flow", "random", "measure"})
NAMING_WORDS = QUANTITY_WORDS | {"dim", "function", "rule", "ladder", "scenario"}
CLAUSE_WORDS = frozenset(
    {"along", "always", "as", "by", "correlated", "entering", "from", "on", "once", "range", "step"}
    | {"to", "with", "within", "sharing", "published", "gap"}
)

KEYWORDS = tuple(sorted(RESERVED | STATEMENT_WORDS | CLAUSE_WORDS | SCALES.keys() - {"%"}))
