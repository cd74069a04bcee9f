"""Writes small valid files for the fuzz targets that read files: seed.py CORPUS_FOLDER"""

import datetime
import decimal
import sys
from collections.abc import Iterator
from pathlib import Path

import pyarrow
import pyarrow.ipc
import pyarrow.parquet

LAYOUTS = [
    'id,name,born\n1,"Lee, Ann",1980-02-01\n2,Bo,318211200\n',
    "Staff list\n\nid\tname\n1\tAnn\\tLee\n2\t\\N\n",
    '{"id":1,"name":{"first":"Ann"},"tags":["a",null]}\n{"id":2}\n',
    '[{"id":1,"name":"\\u00c4nn"},\n{"id":2,"size":1e3}]\n',
]
SHEETS = [
    (
        '<worksheet><sheetData><row r="1"><c r="A1" t="inlineStr"><is><t>id</t></is></c></row>'
        '<row r="2"><c r="A2"><v>1.5</v></c></row></sheetData></worksheet>'
    ),
    (
        '<office:document-content><office:spreadsheet><table:table table:name="S">'
        '<table:table-row table:number-rows-repeated="2">'
        '<table:table-cell office:value-type="string" table:number-columns-repeated="1">'
        "<text:p>id</text:p></table:table-cell></table:table-row>"
        "</table:table></office:spreadsheet></office:document-content>"
    ),
]


def columnar_files() -> Iterator[bytes]:
    table = pyarrow.table(
        {
            "id": [1, 2],
            "name": pyarrow.array(["Ann", None]).dictionary_encode(),
            "born": [datetime.date(1980, 2, 1), None],
            "price": [decimal.Decimal("1.50"), None],
            "places": [[{"city": "Oslo"}], []],
        }
    )
    for compression in ("none", "snappy", "zstd"):
        sink = pyarrow.BufferOutputStream()
        pyarrow.parquet.write_table(table, sink, compression=compression, store_schema=False)
        yield sink.getvalue().to_pybytes()
    for new_writer in (pyarrow.ipc.new_file, pyarrow.ipc.new_stream):
        sink = pyarrow.BufferOutputStream()
        with new_writer(sink, table.schema) as writer:
            writer.write(table)
        yield sink.getvalue().to_pybytes()


def main(corpus: Path) -> None:
    seeds = {
        "layout": [text.encode() for text in LAYOUTS],
        "columnar": list(columnar_files()),
        "packed": [text.encode() for text in SHEETS],
    }
    for target, files in seeds.items():
        (corpus / target).mkdir(parents=True, exist_ok=True)
        for number, content in enumerate(files):
            (corpus / target / f"seed-{number}").write_bytes(content)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
