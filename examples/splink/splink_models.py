"""Hand-written Splink models, and their training without labels."""

import logging
from dataclasses import dataclass
from typing import Any

import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

MATCH_PROBABILITY = 0.9

# The columns or expressions that a pair must agree on.
Rule = list[str]


@dataclass(frozen=True)
class Model:
    blocking: list[Rule]
    comparisons: list[Any]
    # These are taken to find 60% of the duplicates, and nothing else.
    sure: list[Rule]
    training: list[Rule]

    def trained_linker(self, db_api: DuckDBAPI, records: Any) -> Linker:
        settings = SettingsCreator(
            link_type="dedupe_only",
            unique_id_column_name="id",
            retain_matching_columns=False,
            blocking_rules_to_generate_predictions=[block_on(*rule) for rule in self.blocking],
            comparisons=self.comparisons,
        )
        linker = Linker(db_api.register(records), settings, log_level=logging.ERROR)
        sure: list[Any] = [block_on(*rule) for rule in self.sure]
        linker.training.estimate_probability_two_random_records_match(sure, recall=0.6)
        linker.training.estimate_u_using_random_sampling(max_pairs=5e6, seed=1)
        for rule in self.training:
            linker.training.estimate_parameters_using_expectation_maximisation(block_on(*rule))
        return linker


def exact(column: str) -> Any:
    return compare.ExactMatch(column).configure(term_frequency_adjustments=True)


HISTORICAL_COLUMNS = ["first_name", "surname", "dob", "birth_place", "postcode_fake", "occupation"]
HISTORICAL = Model(
    # Each column is left out of most rules, so that one wrong or missing value loses no pair.
    blocking=[
        ["first_name", "surname"],
        ["surname", "dob"],
        ["first_name", "dob"],
        ["postcode_fake"],
        ["dob", "birth_place"],
        ["surname", "birth_place"],
        ["surname", "occupation"],
        ["first_name", "birth_place", "occupation"],
        ["substr(first_name, 1, 3)", "substr(surname, 1, 4)"],
        ["substr(first_name, 1, 2)", "substr(surname, 1, 2)", "substr(dob, 1, 4)"],
    ],
    comparisons=[
        compare.NameComparison("first_name"),
        compare.NameComparison("surname"),
        compare.DateOfBirthComparison("dob", input_is_string=True),
        compare.PostcodeComparison("postcode_fake"),
        exact("birth_place"),
        exact("occupation"),
    ],
    sure=[["first_name", "surname", "dob"], ["surname", "postcode_fake"]],
    training=[["first_name", "surname"], ["dob"]],
)

# For the people that `cblock demo` makes up.
PEOPLE = Model(
    blocking=[
        ["phone"],
        ["last_name", "born"],
        ["first_name", "born"],
        ["postcode", "last_name"],
        ["postcode", "first_name"],
        ["street", "postcode"],
        ["born", "postcode"],
        ["street", "city"],
    ],
    comparisons=[
        compare.NameComparison("first_name"),
        compare.NameComparison("last_name"),
        compare.DateOfBirthComparison("born", input_is_string=True),
        compare.LevenshteinAtThresholds("street", 2),
        exact("city"),
        exact("postcode"),
        compare.LevenshteinAtThresholds("phone", 1),
    ],
    sure=[["phone"], ["last_name", "born"]],
    training=[["phone"], ["last_name", "born"]],
)
