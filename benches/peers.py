"""The work of each peer, as compare.py runs it. Each prints the seconds that the work took.

    peers.py duckdb|tantivy|tfidf RECORDS PAIRS
    peers.py splink RECORDS ENTITIES
    peers.py dedupe RECORDS LABELS

Imports are not timed, which favours the peers. examples/splink must be on PYTHONPATH.
"""

import csv
import random
import re
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dedupe
import dedupe.variables
import duckdb
import numpy
import tantivy
from sklearn.feature_extraction.text import TfidfVectorizer
from sparse_dot_topn import sp_matmul_topn
from splink import DuckDBAPI
from splink_models import HISTORICAL, MATCH_PROBABILITY, PEOPLE

NOT_HASHED = ("id", "source")
DEDUPE_SAMPLE = 2000
LONG_TEXT = 100
NO_PHONE, NO_DATE = "000-000-0000", "1900-01-01"
THREADS = 2
TOP_K = 5
RULES = PEOPLE.blocking


def read(path: str) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def text_of(row: dict[str, str]) -> str:
    return " ".join(value for name, value in row.items() if name not in NOT_HASHED)


def write_best(path: str, rows: list[dict[str, str]], nearest: Iterable[Iterable[int]]) -> None:
    """Writes each pair once, given each row's nearest rows, best first and itself among them."""
    pairs: set[tuple[int, int]] = set()
    for row, others in enumerate(nearest):
        best = [other for other in others if other != row][:TOP_K]
        pairs.update((min(row, other), max(row, other)) for other in best)
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows((rows[a]["id"], rows[b]["id"]) for a, b in pairs)


def duckdb_rules(records: str, pairs: str) -> float:
    """Seconds to join on each rule. As in Splink, a rule leaves out the pairs of earlier ones."""

    def agree(rule: list[str]) -> str:
        return " AND ".join(f"l.{column} = r.{column}" for column in rule)

    joins = [
        f"SELECT l.id, r.id FROM people l JOIN people r ON {agree(rule)} WHERE l.id < r.id"
        + "".join(f" AND NOT coalesce({agree(earlier)}, false)" for earlier in RULES[:number])
        for number, rule in enumerate(RULES)
    ]
    connection = duckdb.connect(config={"threads": THREADS})
    connection.execute("SET enable_progress_bar = false")
    start = time.perf_counter()
    rows = connection.read_csv(records, all_varchar=True, header=True)
    rows.project(f"* REPLACE (nullif(phone, '{NO_PHONE}') AS phone)").create("people")
    connection.sql(" UNION ALL ".join(joins)).write_csv(pairs, header=False)
    return time.perf_counter() - start


def splink_entities(records: str, entities: str) -> float:
    """Seconds to train a hand-written model, score the pairs of its rules, and cluster them."""
    connection = duckdb.connect(config={"threads": THREADS})
    connection.execute("SET enable_progress_bar = false")
    start = time.perf_counter()
    missing = ["", NO_PHONE, NO_DATE]
    rows = connection.read_csv(records, all_varchar=True, header=True, na_values=missing)
    model = PEOPLE if "phone" in rows.columns else HISTORICAL
    linker = model.trained_linker(DuckDBAPI(connection), rows.to_arrow_table())
    predictions = linker.inference.predict(threshold_match_probability=MATCH_PROBABILITY)
    clustering = linker.clustering.cluster_pairwise_predictions_at_threshold
    clusters: Any = clustering(predictions, MATCH_PROBABILITY)
    clusters.as_duckdbpyrelation().project("id, cluster_id AS entity").write_csv(entities)
    return time.perf_counter() - start


def tantivy_top_k(records: str, pairs: str) -> float:
    """Seconds to index the records' words, and find each record's best by BM25."""
    start = time.perf_counter()
    rows, builder = read(records), tantivy.SchemaBuilder()
    builder.add_text_field("text", index_option="freq")
    schema = builder.build()
    index = tantivy.Index(schema)
    # One thread and a large heap make one segment, in which a document's number is its row.
    writer = index.writer(heap_size=2 << 30, num_threads=1)
    for row in rows:
        writer.add_document(tantivy.Document(text=text_of(row)))
    writer.commit()
    index.reload()
    searcher = index.searcher()
    if searcher.num_segments != 1:
        sys.exit("tantivy made several segments")

    def nearest(row: dict[str, str]) -> list[int]:
        words = set(re.findall(r"[^\W_]+", text_of(row).lower()))
        terms = [tantivy.Query.term_query(schema, "text", word, "freq") for word in words]
        query = tantivy.Query.boolean_query([(tantivy.Occur.Should, term) for term in terms])
        # With no count of the matches, it can skip documents by Block-Max WAND.
        return [address.doc for _, address in searcher.search(query, TOP_K + 1, count=False).hits]

    with ThreadPoolExecutor(THREADS) as pool:
        write_best(pairs, rows, pool.map(nearest, rows))
    return time.perf_counter() - start


def tfidf_top_k(records: str, pairs: str) -> float:
    """Seconds to find each record's best by exact cosine on 3-grams."""
    start, rows = time.perf_counter(), read(records)
    vectoriser = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3), dtype=numpy.float32)
    vectors = vectoriser.fit_transform(map(text_of, rows))
    best = sp_matmul_topn(vectors, vectors.T, top_n=TOP_K + 1, sort=True, n_threads=THREADS)
    write_best(pairs, rows, numpy.split(best.indices, best.indptr[1:-1]))
    return time.perf_counter() - start


def sample(records: dict[str, Any], size: int) -> dict[str, Any]:
    ids = random.Random(0).sample(sorted(records), min(size, len(records)))
    return {id: records[id] for id in ids}


def dedupe_learn(records: str, labels: str) -> float:
    """CPU seconds for dedupe's block learner alone, at its default recall, on a sample."""
    rows = read(records)
    columns = [name for name in rows[0] if name not in NOT_HASHED]
    data: dict[str, Any] = {row["id"]: {c: row[c] or None for c in columns} for row in rows}
    sources: dict[str, dict[str, Any]] = {}
    for row in rows:
        sources.setdefault(row.get("source", ""), {})[row["id"]] = data[row["id"]]
    # The smaller source first: dedupe indexes the second, and searches it for each of the first.
    sides = sorted(sources.values(), key=len)
    samples = [sample(side, DEDUPE_SAMPLE // len(sides)) for side in sides]
    pairs = [sorted(pair.values(), key=lambda id: id not in sides[0]) for pair in read(labels)]
    matches = [(data[left], data[right]) for left, right in pairs]
    variables = []
    for column in columns:
        # dedupe's String variable builds an edit-distance index, far too slow for a description.
        is_long = sum(len(row[column]) for row in rows) > LONG_TEXT * len(rows)
        kind = dedupe.variables.Text if is_long else dedupe.variables.String
        variables.append(kind(column, has_missing=True))
    start = time.process_time()
    predicates = dedupe.datamodel.DataModel(variables).predicates
    is_linkage = len(sides) == 2
    predicates = dedupe.labeler._filter_canopy_predicates(predicates, canopies=not is_linkage)
    learner: Any
    if is_linkage:
        learner = dedupe.training.RecordLinkBlockLearner(
            predicates, samples[0], samples[1], sides[1]
        )
    else:
        learner = dedupe.training.DedupeBlockLearner(predicates, sample(data, DEDUPE_SAMPLE), data)
    learner.learn(matches, recall=1.0, index_predicates=True)
    return time.process_time() - start


PEERS: dict[str, Callable[..., float]] = {
    "duckdb": duckdb_rules,
    "splink": splink_entities,
    "tantivy": tantivy_top_k,
    "tfidf": tfidf_top_k,
    "dedupe": dedupe_learn,
}

if __name__ == "__main__":
    print(PEERS[sys.argv[1]](*sys.argv[2:]))
