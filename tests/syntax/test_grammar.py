from pdsl.syntax import KEYWORDS
from pdsl.syntax.tables import lark_parser, tables
from pdsl.syntax.words import BUILT_IN_VALUES, OPERATOR_WORDS, STATEMENT_WORDS


def test_the_grammar_has_no_conflicts_and_the_listed_keywords():
    literals = {terminal.pattern.value for terminal in lark_parser(strict=True).terminals}
    assert set(filter(str.isalpha, literals)) == set(KEYWORDS) - BUILT_IN_VALUES | {"year"}


def test_the_statement_words_are_those_of_the_grammar():
    first = tables()["moves"][tables()["first_states"]["statement"]]
    assert set(filter(str.isalpha, first)) == STATEMENT_WORDS


def test_only_always_can_stand_where_a_name_can():
    rivals = {word for moves in tables()["moves"] if "NAME" in moves for word in moves}
    assert rivals & set(KEYWORDS) - OPERATOR_WORDS == {"always"}
