"""Writes the tables that fit_prior.rs fits the prior of `cblock resolve` to.

    python3 benches/prior_tables.py CBLOCK DATA TABLES

DATA has a folder for each public set, with records.csv and entities.csv (id,entity). Those sets are rich
in duplicates, and have few look-alikes. So each is also written with few duplicates and with none, beside
made-up tables whose records share a home, an employer or a product line without being duplicates.
"""

import argparse
import csv
import random
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

Row = dict[str, str]
# Each row with its entity.
Table = list[tuple[Row, str]]
MAX_VARIANT_ROWS = 15_000
rng = random.Random(1)


def read(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(folder: Path, table: Table) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    columns = sorted(table[0][0].keys() - {"id"}, key=lambda name: (name != "source", name))
    files = {
        "records.csv": [["id", *columns]]
        + [[f"r{n}", *(row[name] for name in columns)] for n, (row, _) in enumerate(table)],
        "entities.csv": [["id", "entity"]]
        + [[f"r{n}", f"e{entity}"] for n, (_, entity) in enumerate(table)],
    }
    for name, rows in files.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)


def by_entity(table: Table) -> list[Table]:
    entities: dict[str, Table] = {}
    for row, entity in rng.sample(table, len(table)):
        entities.setdefault(entity, []).append((row, entity))
    return list(entities.values())


def variants(table: Table) -> Iterator[tuple[str, Table]]:
    entities = [rows for rows in by_entity(table) if rng.random() * len(table) < MAX_VARIANT_ROWS]
    yield "none", [rows[0] for rows in entities]
    if len(table) > 2000:
        yield (
            "few",
            [row for rows in entities for row in (rows if rng.random() < 0.1 else rows[:1])],
        )
    if "source" not in table[0][0] and len(table) > 2 * len(by_entity(table)):
        sides = [
            zip(rng.sample("ab", 2), rows[: rng.choice([1, 2])], strict=False) for rows in entities
        ]
        yield "linked", [(row | {"source": s}, e) for side in sides for s, (row, e) in side]


class Maker:
    """Makes up tables from the people of `cblock demo`."""

    def __init__(self, cblock: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            command = [str(cblock), "demo", "--only-data", "--records", "10000", "--dir", folder]
            subprocess.run(command, check=True)
            self.rows = read(Path(folder, "people.csv"))
            first: dict[str, str] = {}
            for pair in read(Path(folder, "duplicates.csv")):
                first.setdefault(pair["right"], pair["left"])
        self.demo = [(row, first.get(row["id"], row["id"])) for row in self.rows]

    def value(self, column: str) -> str:
        return rng.choice(self.rows)[column] or self.value(column)

    def values(self, columns: str) -> Row:
        return {column: self.value(column) for column in columns.split()}

    def digits(self, count: int) -> str:
        return "".join(rng.choices("0123456789", k=count))

    def person(self) -> Row:
        place = rng.choice(self.rows)
        own = self.values("first_name last_name street") | {"phone": self.digits(10)}
        return own | {"city": place["city"], "postcode": place["postcode"]}

    def words(self, count: int) -> str:
        return " ".join(self.value("last_name") for _ in range(count))

    def groups(self, shared: Callable[[], Row], own: Callable[[Row], Row], most: int) -> list[Row]:
        """Rows in groups that have some values in common."""
        rows: list[Row] = []
        while len(rows) < 5000:
            group = shared()
            rows += [group | own(group) for _ in range(rng.randint(1, rng.randint(1, most)))]
        return rows

    def copy(self, row: Row, most_errors: int) -> Row:
        copy = dict(row)
        for column in rng.sample(sorted(row), rng.randint(0, min(most_errors, len(row)))):
            text, at = row[column], rng.randrange(len(row[column]) + 1)
            spelt = [text[:at] + text[at + 1 :], text[:at] + rng.choice("aeilnor") + text[at:]]
            other = self.value(column) if column in ("street", "phone") else text
            copy[column] = rng.choice([*spelt, *spelt, other, "" if len(row) > 2 else text])
        return copy

    def plant(self, rows: list[Row], share: float, most_errors: int = 2) -> Table:
        table = [(row, str(n)) for n, row in enumerate(rows)]
        chosen = rng.sample(table, int(share * len(table)))
        return table + [(self.copy(row, most_errors), entity) for row, entity in chosen]

    def link(self, rows: list[Row], share: float, second: int) -> Table:
        """Two sources. The second has `second` rows, of which `share` are copies."""
        table = [(row, str(n)) for n, row in enumerate(rng.sample(rows, len(rows)))]
        copies = int(share * second)
        others = [(self.copy(row, 4), entity) for row, entity in table[len(table) - copies :]]
        sources = {"a": table[second - copies :], "b": table[: second - copies] + others}
        return [(row | {"source": s}, e) for s, own in sources.items() for row, e in own]

    def tables(self) -> Iterator[tuple[str, Table]]:
        def people(count: int) -> list[Row]:
            return [self.person() for _ in range(count)]

        def with_columns(table: Table, more: Callable[[], Row]) -> Table:
            return [(row | more(), entity) for row, entity in table]

        def history() -> Row:
            made = {"made": self.value("born"), "agent": self.value("first_name")}
            return made | {"amount": self.digits(4), "status": rng.choice(["new", "won", "lost"])}

        def flags() -> Row:
            return {f"flag{n}": "yes" if rng.random() < 0.9 else "no" for n in range(8)}

        def homes() -> list[Row]:
            return self.groups(self.person, lambda _: self.values("first_name born"), 5)

        def employer() -> Row:
            return {"company": self.words(2)} | self.values("street city")

        def employee(firm: Row) -> Row:
            name = self.values("first_name last_name")
            return name | {"email": f"{name['last_name']}@{firm['company'].split()[0]}.com"}

        def product(line: Row) -> Row:
            title = f"{line['title']} {2 ** rng.randint(3, 9)} GB {rng.choice(['red', 'black'])}"
            return {"title": title, "code": line["code"] + self.digits(2), "price": self.digits(3)}

        def product_line() -> Row:
            return {"title": self.words(4), "brand": self.value("city"), "code": self.digits(5)}

        def order(_: Row) -> Row:
            return {"item": self.words(2), "day": self.value("born"), "amount": self.digits(4)}

        yield "people-demo", self.demo
        for share in (0, 0.002, 0.04, 0.7):
            yield f"people-{share}", self.plant(people(8000), share, 3)
        for count in (10, 30, 200):
            yield f"people-of-{count}", self.plant(people(count), 0.2, 3)
        sizes = [(row, min(150, int(rng.paretovariate(1.1)))) for row in people(1200)]
        copies = [(self.copy(row, 3), str(n)) for n, (row, k) in enumerate(sizes) for _ in range(k)]
        yield "people-copies", copies
        for share, second in ((0, 400), (0.3, 400), (0.02, 3000), (0.3, 3000)):
            yield f"people-linked-{share}-of-{second}", self.link(people(6000), share, second)
        for name, more in (("history", history), ("flags", flags)):
            yield f"{name}-0.15", with_columns(self.plant(people(4000), 0.15), more)
            yield f"{name}-none", with_columns(self.plant(people(4000), 0), more)
            yield f"{name}-linked", with_columns(self.link(people(4000), 0.3, 2000), more)
        yield "homes-0.15", self.plant(homes(), 0.15)
        yield "homes-none", self.plant(homes(), 0)
        yield "homes-linked", self.link(homes(), 0.5, 3000)
        adults = [home | self.values("first_name born phone") for home in (people(3000) * 2)[:4500]]
        yield "homes-couples", self.plant(adults, 0.15)
        yield "staff-0.1", self.plant(self.groups(employer, employee, 20), 0.1)
        yield "staff-none", self.plant(self.groups(employer, employee, 20), 0)
        yield "products-0.2", self.plant(self.groups(product_line, product, 5), 0.2, 1)
        customers = self.groups(lambda: {"name": self.words(2)} | self.values("street"), order, 8)
        yield "orders-0.05", self.plant(customers, 0.05, 1)
        for share in (0, 0.2):
            yield (
                f"names-{share}",
                self.plant([{"name": self.words(3)} for _ in range(4000)], share),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("cblock", "data", "tables"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    for path in sorted(args.data.glob("*/entities.csv")):
        entity = {row["id"]: row["entity"] for row in read(path)}
        table = [(row, entity[row["id"]]) for row in read(path.with_name("records.csv"))]
        write(args.tables / path.parent.name, table)
        for name, variant in variants(table):
            write(args.tables / f"{path.parent.name}-{name}", variant)
    for name, table in Maker(args.cblock).tables():
        write(args.tables / name, table)


if __name__ == "__main__":
    main()
