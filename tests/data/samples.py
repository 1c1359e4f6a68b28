"""One small table, people by year, sex and age, saved in every format."""

import io
import itertools
import zipfile

from tests.data.support import AGE, SEX, YEAR

DIMS = (YEAR, SEX, AGE)
PEOPLE = [[[1234.5, 950], [611, 402]], [[1300, 987], [640.25, 415]]]
ROWS = [
    (int(year), sex, int(age), PEOPLE[y][s][a])
    for (y, year), (s, sex), (a, age) in itertools.product(*(enumerate(d.labels) for d in DIMS))
]
HEADINGS = ("year", "sex", "age", "people")
LABELS = {"Females": "female", "Males": "male"}

LONG = "".join(",".join(map(str, row)) + "\n" for row in [HEADINGS, *ROWS])

WIDE = """\
sex,year,99,100
female,2025,1234.5,950
female,2026,1300,987
male,2025,611,402
male,2026,640.25,415
"""

FUSED = """\
"Population by Year, Sex and Age";;;;;;;
;;;;;;;
"Year";"Total Total Population 31 Dec";"Total 99 Population 31 Dec";\
"Males Total Population 31 Dec";"Males 99 Population 31 Dec";"Males 100 - Population 31 Dec";\
"Females 99 Population 31 Dec";"Females 100 - Population 31 Dec"
"2025";3 197,5;1 845,5;1 013;611;402;1 234,5;950
"2026*";3 342,25;1 940,25;1 055,25;640,25;415;1 300;987

Source: an example
"""

BLOCKS = """\
Population by Sex, Age and Year

\t\t2025\t2026
Total\tTotal\t3197.5\t3342.25
\t099\t1845.5\t1940.25
\t100 -\t1352\t1402
Males\tTotal\t1013\t1055.25
\t099\t611\t640.25
\t100 -\t402\t415
Females\tTotal\t2184.5\t2287
\t099\t1234.5\t1300
\t100 -\t950\t987

Latest update:
20270101 08:00

Units:
Population:\tnumber
"""

TIERS = """\
,Females,,Males,
Year,99,100+,99,100+
2025,"1,234.5",950,611,402
2026,"1,300",987,640.25,415
"""

MORTALITY_DATABASE = """\
Example, Population size (1-year)\tLast modified: 01 Jan 2027;  Methods Protocol: v6 (2017)

  Year          Age             Female            Male           Total
  2025           99            1234.50          611.00         1845.50
  2025          100+            950.00          402.00         1352.00
  2026           99            1300.00          640.25         1940.25
  2026          100+            987.00          415.00         1402.00
  2027           99                  .               .               .
"""

PC_AXIS = """\
CHARSET="ANSI";
CODEPAGE="windows-1252";
LANGUAGE="fi";
LANGUAGES="fi","en";
TITLE="Väestö; esimerkki"
" jatkuu";
STUB="Vuosi","Sukupuoli";
STUB[en]="Year","Sex";
HEADING="Ikä","Tiedot";
HEADING[en]="Age","Information";
CONTVARIABLE="Tiedot";
CONTVARIABLE[en]="Information";
VALUES("Vuosi")="2025","2026";
VALUES[en]("Year")="2025","2026";
VALUES("Sukupuoli")="Yhteensä","Miehet","Naiset";
VALUES[en]("Sex")="Total","Males",
"Females";
VALUES("Ikä")="99","100 -";
VALUES[en]("Age")="99","100 -";
VALUES("Tiedot")="Väestö","Kuolleet";
VALUES[en]("Information")="People","Deaths";
TIMEVAL("Vuosi")=TLIST(A1),"2025","2026";
CODES("Sukupuoli")="SSS","1","2";
DATA=
1845.5 9 1352 ".."
611 4 402 "-"
1234.5 5 950 7
1940.25 9 1402 ".."
640.25 3 415 2
1300 6 987 8;
""".encode("cp1252")

EXPORT = """Table Name:,Invented,

Table # ,1,
Table Description:,Select and Ultimate,
Scaling Factor:,0,
"Row, Column (if applicable)->id:",Age,Duration

Row\\Column,1,2
99,0.1,0.2
100,0.3,0.4

Table # ,2,
Table Description:,Select and Ultimate,
Scaling Factor:,3,
"Row, Column (if applicable)->id:",Age,

Row\\Column,1,
99,0.5,
100,0.6,
"""
XTBML = """<?xml version="1.0"?><XTbML>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/><AxisDef id="Duration"/>
</MetaData><Values><Axis t="99"><Axis><Y t="1">0.1</Y><Y t="2">0.2</Y></Axis></Axis>
<Axis t="100"><Axis><Y t="1">0.3</Y><Y t="2">0.4</Y></Axis></Axis></Values></Table>
<Table><MetaData><ScalingFactor>3</ScalingFactor><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="99">0.5</Y><Y t="100">0.6</Y></Axis></Values></Table></XTbML>"""

TEXTS = {
    "long": LONG,
    "wide": WIDE,
    "fused": FUSED,
    "blocks": BLOCKS,
    "tiers": TIERS,
    "mortality database": MORTALITY_DATABASE,
}


def workbook(merged=(), formats=None, corner=(1, 1), **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row, cells in enumerate(rows, corner[0]):
            for column, cell in enumerate(cells, corner[1]):
                sheet.cell(row, column, cell)
        for cells in merged:
            sheet.merge_cells(cells)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def parquet(**columns):
    import pyarrow as pa
    import pyarrow.parquet as pq

    saved = io.BytesIO()
    pq.write_table(pa.table(columns), saved)
    return saved.getvalue()


def long_parquet():
    return parquet(**dict(zip(HEADINGS, zip(*ROWS, strict=True), strict=True)))


def ods(*rows):
    """An OpenDocument spreadsheet, from the XML of each row's cells."""
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()
