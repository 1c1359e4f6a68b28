"""What must hold for any file at all. The fuzzer and the property tests share it."""

import numpy as np

from pdsl.data import Files
from pdsl.diagnostics import PdslError
from tests.data.samples import DIMS, EXPORT, LABELS, XTBML
from tests.data.support import AGE, SEX, YEAR, dim, request

_MONTH = dim("month", 1, 2)
QUESTIONS = [
    (Files.figures, request(*DIMS, name="people", labels=LABELS)),
    (Files.figures, request(*DIMS, value="people", fill="linear hold", decimal=",")),
    (Files.figures, request(YEAR, dim("age", 95, 100), select={"sex": "male"}, fill="blank")),
    (Files.figures, request(name="people", select={"year": 2025.0, "age": 99.0, "sex": "male"})),
    (Files.figures, request(dim("id", "A1", "Ä2"), name="sex", value_labels=SEX, fill="blank")),
    (Files.figures, request(YEAR, columns={"year": "Vuosi"}, sheet="Data", fill="hold")),
    (Files.labels, request(name="age")),
    (Files.labels, request(value="id", select={"sex": "male"}, labels={"A1": 1.0})),
    (Files.scenario_set, request(YEAR)),
    (Files.scenario_set, request(YEAR, _MONTH, AGE, select={"sex": "male"})),
    (Files.scenario_set, request()),
    (Files.scenario_set, request(YEAR, _MONTH, headings=False, window=(1, 2))),
    (Files.figures, request(AGE, table=2, fill="step hold", unit="EUR")),
    (Files.figures, request(AGE, dim("duration", 1, 2), table="Select", fill="step")),
    (Files.figures, request(YEAR, SEX, range="B2", headings=False)),
    (Files.figures, request(YEAR, _MONTH, window=(1, 2), fill="linear blank")),
    (Files.figures, request(dim("id", "A1", "Ä2"), name="born", kind="date", fill="blank")),
    (Files.figures, request(dim("member", 1, 2), name="x", by_row="member")),
    (Files.figures, request(YEAR, range="A2:C4", unit="kEUR/year")),
    (Files.rows, request(range="A1:C9")),
]
MORE_SAMPLES = [
    "id,sex,age\nA1,male,99\nÄ2,female,100\n",
    "path,year,x\n1,2025,5%\n1,2026,6%\n2,2025,1e-2\n2,2026,0\ncentral,2025,0\ncentral,2026,0\n",
    "sep=;\ntrial;sex;age;2025M01;2025M02;2026M01;2026M02\n1;male;99;1;2;3;4\n1;male;100;1;2;3;4\n",
    "id;born;x\nA1;15.4.1960;yes\nÄ2;1972-02-29 12:00;no\n",
    "id;x\nA1;1 kr\nÄ2;2¹\nA3;4\nRazem;7\n",
    "In 1000\nage,x\n≤ 98,1\n99-100,2\n\nSelect\nage,1,2,Ult\n99 ans,1,2,4\n100 ans,3,4,5\n",
    "when,x\n02/13/2025,1\nJan 2026,2\n",
    "Rs Cr (千円),tkr 10⁻³\nyear,x (bin TL/month),UNIT_MULT\n2025,%1,3\n2026,2%,0\n\ntūkst. €\n",
    EXPORT,
    XTBML,
    "Vuosi;95-99;100 ja yli\n31.12.2025;(1.300,5 €);..\n",
    'STUB="year";HEADING="age";VALUES("year")="2025","2026";VALUES("age")="99","100";\n'
    'KEYS("year")=VALUES;DATA=\n"2026",1 2;',
]


def answers_or_refuses(path):
    """Each question gets finite figures of the right shape, or an error that can be shown."""
    files = Files()
    for ask, question in QUESTIONS:
        try:
            answer = ask(files, path, question)
        except PdslError as refusal:
            assert question.span == refusal.diagnostics[0].span
            assert str(refusal)
            continue
        assert all(note.span == question.span for note in answer.provenance.notes)
        assert all(share.cells > 0 for share in answer.provenance.shares)
        if ask in (Files.labels, Files.rows):
            assert len(set(answer.labels)) == len(answer.labels) > 0
            assert len(set(map(type, answer.labels))) == 1
            assert all(isinstance(each, str) or np.isfinite(each) for each in answer.labels)
            continue
        values = answer.values if ask is Files.figures else answer.central
        assert values.shape == tuple(each.size for each in question.dims)
        assert not np.isinf(values).any()
        assert "blank" in question.fill or question.window or not np.isnan(values).any()
        if ask is Files.figures:
            assert path.name in answer.place((0,) * values.ndim)
